"""Pylontech, PACE, Seplos and EG4."""

import pickle
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols import decoder_for

from support.bms import assert_holds, first_reply, recorded
from support.instruments import each_bit_flipped


def frame(head, info=""):
    info = info.replace(" ", "").upper()
    digits = f"{len(info):03X}"
    text = f"{head}{-sum(int(digit, 16) for digit in digits) % 16:X}{digits}{info}"
    return f"~{text}{-sum(map(ord, text)) % 65536:04X}\r".encode()


CELLS = "02 0CE4 0CEE"
COMMON = {"voltage_v": 6.61, "cell_voltages_v": (3.3, 3.31), "cycles": 7}
# By dialect: the request to its default address, a pack's part of the reply, and what that means.
REQUESTS = {
    "pylontech": b"~20024642E00202FD33\r",
    "pace": b"~25014642E00201FD30\r",
    "seplos": b"~20004642E00200FD37\r",
    "eg4": b"~20014A420000FDA2\r",
}
PACKS = {
    "pylontech": f"{CELLS} 01 0A79 FFFB 19D2 FFFF 04 FFFF 0007 011170 0186A0",
    "pace": f"{CELLS} 01 0A78 FFFB 19D2 9C40 03 EA60 0007 FDE8",
    "seplos": f"{CELLS} 01 0A79 FFFB 0295 9C40 0A EA60 029B FDE8 0007 039B 0295 0000 0000 0000 0000",
    "eg4": f"{CELLS} 01 0A79 0AAB 0AB5 FFFB 0295 9C40 EA60 0007 0F 0043 005C",
}
LARGE = {"current_a": -0.05, "temperatures_c": (-5,), "remaining_ah": 400, "full_ah": 600}
FIELDS = {
    "pylontech": COMMON | {"current_a": -0.5, "temperatures_c": (-5,), "remaining_ah": 70, "full_ah": 100},
    "pace": COMMON | LARGE | {"design_ah": 650},
    "seplos": COMMON | LARGE | {"design_ah": 650, "soc_pct": 66.7, "soh_pct": 92.3},
    "eg4": COMMON | LARGE | {"temperatures_c": (-5, 0, 1), "soc_pct": 67, "soh_pct": 92},
}
each_dialect = pytest.mark.parametrize("dialect", REQUESTS)


def head(dialect, code="00"):
    return REQUESTS[dialect][1:7].decode() + code


def reply(dialect, extra=""):
    return frame(head(dialect), f"00 01 {PACKS[dialect]} {extra}")


def overheard(decoder, request, data, size=None):
    query = decoder.find_request(request).query
    assert query is not None
    return first_reply(decoder, data, query, size)


@pytest.mark.parametrize("size", [None, 1, 23])
def test_every_recorded_frame_decodes_or_is_rejected_as_marked(reference, size):
    for line in recorded(reference, "ascii-tilde"):
        request, data = bytes.fromhex(line["request_hex"]), bytes.fromhex(line["hex"])
        if line.get("reject"):
            decoder = decoder_for(line["dialect"])
            assert not first_reply(decoder, data, decoder.find_request(request).query, size)
            continue
        for address, pack in enumerate(line["expect"].get("packs", [line["expect"]]), int(request[3:5], 16)):
            assert_holds(overheard(decoder_for(line["dialect"], address), request, data, size), pack)


def test_no_recorded_frame_is_read_in_another_dialect(reference):
    for line in recorded(reference, "ascii-tilde"):
        data = bytes.fromhex(line["hex"])
        for other in REQUESTS.keys() - {line["dialect"]}:
            assert not first_reply(decoder_for(other, int(data[3:5], 16) % 16), data)


@each_dialect
def test_only_the_request_for_measurements_is_sent(dialect):
    assert [query.request for query in decoder_for(dialect).queries] == [REQUESTS[dialect]]


@each_dialect
def test_small_discharge_is_signed_and_large_capacity_is_not(dialect):
    assert first_reply(decoder_for(dialect), reply(dialect)) == FIELDS[dialect]


@each_dialect
@given(noise=st.binary(max_size=200), cut=st.integers(0, 50), size=st.integers(1, 200))
def test_reply_is_found_after_noise_echo_and_a_cut_reply(dialect, noise, cut, size):
    stream = noise + REQUESTS[dialect] + reply(dialect)[:cut] + reply(dialect) + b"~20"
    assert first_reply(decoder_for(dialect), stream, size=size) == FIELDS[dialect]


@each_dialect
def test_longer_reply_of_other_firmware_is_read(dialect):
    assert first_reply(decoder_for(dialect), reply(dialect, "AB" * 33)) == FIELDS[dialect]


@each_dialect
def test_payload_cut_anywhere_gives_no_values(dialect):
    info = "0001" + PACKS[dialect].replace(" ", "")
    for end in range(0, len(info), 2):
        assert first_reply(decoder_for(dialect), frame(head(dialect), info[:end])) is None


def test_no_single_flipped_bit_gives_wrong_values():
    for damaged in each_bit_flipped(reply("pace")):
        assert first_reply(decoder_for("pace"), damaged) in (None, FIELDS["pace"])


@pytest.mark.parametrize(("spoken", "chosen"), list(permutations(REQUESTS, 2)))
def test_wrong_dialect_is_named_and_not_misread(spoken, chosen):
    decoder = decoder_for(chosen, decoder_for(spoken).address)
    assert first_reply(decoder, reply(spoken)) is None
    assert "--protocol" in decoder.remark


def test_voltage_in_the_scale_of_another_dialect_is_not_misread():
    assert (
        first_reply(
            decoder_for("seplos"), frame("20004600", "0001" + PACKS["seplos"].replace("0295", "19D2"))
        )
        is None
    )


@each_dialect
def test_reply_of_another_pack_is_passed_over(dialect):
    assert first_reply(decoder_for(dialect, 5), reply(dialect)) is None


def test_refusal_is_explained():
    decoder = decoder_for("seplos")
    assert first_reply(decoder, frame("20004601")) == {}
    assert "version" in decoder.remark


def test_any_request_of_another_master_is_found_and_no_reply_is():
    decoder = decoder_for("pylontech")
    found = decoder.find_request(b"~~" + REQUESTS["pylontech"])
    assert (found.start, found.end, found.query) == (2, 22, decoder.queries[0])
    for other in (
        frame("20034642", "03"),
        frame("20024692", "02"),
        frame("20024661"),
        frame("20124642", "FF"),
    ):
        assert decoder.find_request(other).query is None
    assert decoder.find_request(reply("pylontech") + frame("20024604")) is None


@pytest.mark.parametrize("asked", ["00", "01", "FF"])
@pytest.mark.parametrize("extra", [0, 10, 14])
def test_our_pack_is_picked_from_a_reply_for_all_whatever_is_added_to_each(asked, extra):
    unlike = PACKS["pace"].replace(CELLS, "03 0898 0898 08A2").replace("FFFB", "0064")
    data = frame(
        f"25{asked}4600", "00 03" + "".join(p + "43" * extra for p in (unlike, PACKS["pace"], unlike))
    )
    request = frame(f"25{asked}4642", "FF")
    assert overheard(decoder_for("pace", 2), request, data) == FIELDS["pace"] | (
        {"soc_pct": 67} if extra else {}
    )
    assert overheard(decoder_for("pace", 3), request, data)["current_a"] == 1
    absent = decoder_for("pace", 4)
    assert overheard(absent, request, data) == {}
    assert "--address" in absent.remark


def test_packs_with_unequal_additions_are_not_guessed_at():
    data = frame("25014600", f"00 02 {PACKS['pace']} {'43' * 10} {PACKS['pace']} {'43' * 14}")
    request = frame("25014642", "FF")
    assert overheard(decoder_for("pace", 1), request, data) == FIELDS["pace"]
    assert overheard(decoder_for("pace", 2), request, data) == {}


@each_dialect
@given(info=st.binary(max_size=80), count=st.integers(0, 3))
def test_any_payload_under_a_good_checksum_is_survived(dialect, info, count):
    decoder = decoder_for(dialect)
    data = frame(head(dialect), f"00 {count:02X} {info.hex()}")
    overheard(decoder, frame(head(dialect, "42"), "FF"), data)
    assert first_reply(decoder, data + reply(dialect))


def test_endless_noise_is_not_kept():
    decoder = decoder_for("pace")
    for _ in range(20):
        decoder.feed(b"~" + b"0" * 1000)
        decoder.feed(b"0" * 9000)
    assert len(pickle.dumps(decoder)) < 5000
