import logging
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols.jk import JkDecoder

from support.bms import assert_holds, first_reply, recorded
from support.instruments import each_bit_flipped

PASSWORD = b"opensesame"
REQUEST = bytes.fromhex("4e57 0013 00000000 06 03 00 00 00000000 68 0000 0129")


def frame(body, command=6, sender=0, kind=1):
    covered = b"NW" + (len(body) + 18).to_bytes(2, "big") + bytes([0, 0, 0, 0, command, sender, kind])
    covered += body + b"\0\0\0\0\x68"
    return covered + sum(covered).to_bytes(4, "big")


def reply(current="81f4", temperatures=(30, 21, 22), end="c0 01"):
    heat = "80 {:04x} 81 {:04x} 82 {:04x}".format(*temperatures)
    # The cells and the capacity hold bytes that look like tags.
    known = f"79 06 01 0c83 02 0c84 {heat} 83 0281 84 {current} 85 3c 87 0009 aa 00000384 b2"
    return frame(bytes.fromhex(known) + PASSWORD + bytes.fromhex(end))


FIELDS = {
    "voltage_v": 6.41,
    "current_a": 5.0,
    "cell_voltages_v": (3.203, 3.204),
    "temperatures_c": (21, 22),
    "soc_pct": 60,
    "full_ah": 900,
    "cycles": 9,
}


@pytest.mark.parametrize("size", [None, 1, 23])
def test_every_recorded_frame_decodes_or_is_rejected_as_marked(reference, size):
    for line in recorded(reference, "jk-uart"):
        decoder = JkDecoder()
        query = decoder.find_request(bytes.fromhex(line["request_hex"])).query
        assert query in decoder.queries
        fields = first_reply(decoder, bytes.fromhex(line["hex"]), query, size)
        assert (fields is None) == line.get("reject", False)
        assert decoder.remark is None
        assert_holds(fields, line["expect"], unused=("mos_temperature_c", "throughput_ah", "firmware"))


def test_only_one_read_is_sent():
    assert [query.request for query in JkDecoder.queries] == [REQUEST]


@given(st.binary(max_size=400), st.integers(0, 60), st.integers(1, 40))
def test_reply_is_found_after_noise_echo_and_a_cut_reply(noise, cut, size):
    stream = noise + b"NW\x03\xff" + REQUEST + reply()[:cut] + reply()
    assert first_reply(JkDecoder(), stream, size=size) == FIELDS


def test_no_single_flipped_bit_gives_a_wrong_reply():
    assert all(first_reply(JkDecoder(), each) in (None, FIELDS) for each in each_bit_flipped(reply()))


@given(st.binary(max_size=60))
def test_any_body_under_a_good_checksum_is_survived(body):
    assert first_reply(JkDecoder(), frame(b"\x79" + body) + reply()) is not None


@pytest.mark.parametrize(
    ("raw", "end", "amps"),
    [("01f4", "c001", -5), ("81f4", "c001", 5), ("2904", "c000", -5), ("251c", "c000", 5)],
)
def test_current_follows_the_encoding_that_the_reply_names(raw, end, amps):
    assert first_reply(JkDecoder(), reply(raw, end=end))["current_a"] == amps


@pytest.mark.parametrize("end", ["c000 c1 0102", "bb 010203 c000"])
def test_unknown_fields_of_newer_firmware_do_no_harm(end):
    assert first_reply(JkDecoder(), reply("251c", end=end)) == FIELDS


def test_unnamed_encoding_is_remarked_on():
    decoder = JkDecoder()
    assert first_reply(decoder, reply(end="b3 00")) == FIELDS
    assert "meter" in decoder.remark


@pytest.mark.parametrize(
    ("raw", "celsius"), [((2, 100, 101), (0, -1)), ((105, 120, 100), (-20, 0)), ((85, 100, 99), (100, 99))]
)
def test_frost_does_not_read_as_boiling(raw, celsius):
    assert first_reply(JkDecoder(), reply(temperatures=raw))["temperatures_c"] == celsius


@pytest.mark.parametrize("size", [None, 1, 7])
@pytest.mark.parametrize("data", [reply(), reply()[:-1] + b"\0", reply()[1:], reply() + reply()[:-3]])
def test_password_is_not_kept_logged_or_shown(data, size, caplog):
    caplog.set_level(logging.DEBUG)
    decoder = JkDecoder()
    fields = first_reply(decoder, data, size=size)
    left = pickle.dumps((decoder, fields)) + repr((decoder, vars(decoder), fields, caplog.text)).encode()
    assert PASSWORD not in left
    assert PASSWORD.hex().encode() not in left


def test_cut_reply_and_its_password_are_forgotten_at_the_next_query():
    decoder = JkDecoder()
    assert first_reply(decoder, reply()[:-3]) is None
    decoder.expect(decoder.queries[0])
    assert PASSWORD not in pickle.dumps(decoder)


def test_any_request_of_another_master_is_found_and_no_reply_is():
    decoder = JkDecoder()
    found = decoder.find_request(b"N" + frame(b"\0", command=3, sender=2, kind=0))
    assert (found.start, found.end, found.query) == (1, 22, decoder.queries[0])
    assert decoder.find_request(frame(b"\xab\x01", command=2, sender=3, kind=0)).query is None
    assert decoder.find_request(reply()) is None


def test_endless_noise_is_not_kept():
    decoder = JkDecoder()
    first_reply(decoder, b"NW\x03\xf0" * 5000, size=1000)
    assert len(pickle.dumps(decoder)) < 1300
