import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU

from edgesoh.link.decoder import StreamDecoder
from edgesoh.link.protocols import decoder_for
from edgesoh.link.protocols.jk_pb import JkPbDecoder, JkPbPolledDecoder

from support.bms import assert_holds, first_reply, recorded
from support.instruments import pieces

PIN = b"opensesame"


def modbus(text):
    covered = bytes.fromhex(text)
    return covered + FramerRTU.compute_CRC(covered).to_bytes(2, "big")


def trigger(address):
    return modbus(f"{address:02x} 10 1620 0001 02 0000")


def acknowledgement(address, register="1620"):
    return modbus(f"{address:02x} 10 {register} 0001")


def frame(kind, values):
    """`values` holds a width and a number for each offset."""
    data = bytearray(b"\x55\xaa\xeb\x90" + bytes([kind]) + bytes(294))
    for offset, (width, value) in values.items():
        data[offset : offset + width] = value.to_bytes(width, "little", signed=True)
    return bytes(data) + bytes([sum(data) % 256])


def live(milliamps=-400_000):
    cells = {6: (2, 3300), 8: (2, 1), 10: (2, 3310), 70: (4, 0b101)}
    measured = {150: (4, 6610), 158: (4, milliamps), 162: (2, -35), 164: (2, -2000)}
    claimed = {173: (1, 50), 174: (4, 350_000), 178: (4, 700_000), 182: (4, 12), 190: (1, 83)}
    return frame(2, cells | measured | claimed)


SETTINGS = frame(1, {130: (4, 840_000)})
FIELDS = {
    "voltage_v": 6.61,
    "current_a": -400.0,
    "cell_voltages_v": (3.3, 3.31),
    "temperatures_c": (-3.5,),
    "soc_pct": 50,
    "remaining_ah": 350.0,
    "full_ah": 700.0,
    "cycles": 12,
    "soh_pct": 83,
}


def overheard(decoder, data, size=None):
    """The readings from `data` and from a quiet second after it."""
    readings = [reading for piece in pieces(data, size or len(data)) for reading in decoder.feed(piece, 5.0)]
    return readings + decoder.feed(b"", 6.0)


@pytest.mark.parametrize("size", [None, 1, 23])
def test_every_recorded_frame_decodes(reference, size):
    for line in recorded(reference, "jk-pb"):
        data, expected = bytes.fromhex(line["hex"]), line["expect"]
        expected["temperatures_c"] = [value for value in expected["temperatures_c"] if value is not None]
        unused = ("mos_temperature_c", "throughput_ah")
        [reading] = overheard(JkPbDecoder(), data, size)
        assert_holds(reading.to_dict(), expected, unused)
        assert reading.address == (data[300] if data[300:] else None)
        if line["request_hex"]:
            decoder = JkPbPolledDecoder()
            assert decoder.queries[0].request.hex() == line["request_hex"]
            assert_holds(first_reply(decoder, data[:300] + acknowledgement(1), size=size), expected, unused)


def test_it_listens_unless_asked_and_then_sends_only_the_trigger():
    listener = decoder_for("jk-pb")
    assert isinstance(listener, StreamDecoder)
    assert not listener.greeting
    assert [query.request for query in decoder_for("jk-pb", 7, active=True).queries] == [trigger(7)]


@given(st.binary(max_size=400), st.integers(0, 299), st.integers(1, 400), st.sampled_from([b"", b"\0"]))
def test_frame_is_found_after_noise_echo_and_a_cut_frame(noise, cut, size, padding):
    stream = noise + trigger(1) + live(1)[:cut] + live() + padding + acknowledgement(1) + padding
    assert first_reply(JkPbPolledDecoder(), stream, size=size) == FIELDS
    [reading] = overheard(JkPbDecoder(), stream, size)
    assert (reading.time_s, reading.address) == (5.0, 1)
    assert_holds(reading.to_dict(), FIELDS)


def test_cut_frame_that_passes_the_checksum_by_chance_does_not_hide_the_next():
    cut = bytearray(live(1)[:100])
    cut[5] = (live()[199] - sum(cut) - sum(live()[:199])) % 256
    [reading] = overheard(JkPbDecoder(), bytes(cut) + live() + acknowledgement(1))
    assert reading.current_a == -400


def test_damaged_frame_gives_no_reading():
    assert not overheard(JkPbDecoder(), live()[:160] + b"\x01" + live()[161:] + acknowledgement(1))


def test_acknowledgement_says_which_pack_answered():
    bus = b"".join(trigger(pack) + live(1000 * pack) + acknowledgement(pack) for pack in (2, 0, 1, 2))
    assert [reading.current_a for reading in overheard(JkPbDecoder(0), bus)] == [0]
    assert first_reply(JkPbPolledDecoder(1), bus)["current_a"] == 1
    assert first_reply(JkPbPolledDecoder(3), bus) is None
    unchosen = JkPbDecoder()
    assert [reading.current_a for reading in overheard(unchosen, bus)] == [2, 2]
    assert "--address" in unchosen.remark


def test_frame_without_acknowledgement_counts_only_where_no_pack_is_ever_named():
    lone = JkPbDecoder()
    assert [reading.address for reading in overheard(lone, live() + live())] == [None, None]
    assert "only one" in lone.remark
    assert len(overheard(JkPbDecoder(), live() + acknowledgement(1) + live() + live())) == 1
    assert not overheard(JkPbDecoder(), live() + acknowledgement(1)[:-1] + b"\xff")
    assert not overheard(JkPbDecoder(1), live())
    assert first_reply(JkPbPolledDecoder(), live() + live()) is None


def test_aged_capacity_is_told_from_the_configured_one():
    other = frame(1, {130: (4, 100_000)}) + acknowledgement(2, "161e")
    bus = SETTINGS + acknowledgement(1, "161e") + other + live() + acknowledgement(1)
    [reading] = overheard(JkPbDecoder(1), bus)
    assert (reading.full_ah, reading.design_ah) == (700, 840)


@pytest.mark.parametrize("size", [None, 7])
def test_pin_in_the_device_details_is_not_kept(size):
    decoder = JkPbDecoder()
    assert not overheard(decoder, frame(3, {118: (10, int.from_bytes(PIN, "little"))}), size)
    assert PIN not in pickle.dumps(decoder)


def test_any_request_of_another_master_is_found_and_no_reply_is():
    decoder = JkPbPolledDecoder()
    found = decoder.find_request(acknowledgement(1) + trigger(1))
    assert (found.start, found.end, found.query) == (8, 19, decoder.queries[0])
    for other in (trigger(2), modbus("01 10 161e 0001 02 0000"), modbus("01 03 1200 0010")):
        assert decoder.find_request(other).query is None
    assert decoder.find_request(live() + acknowledgement(1) + bytes(4) + trigger(1)[:-1]) is None


def test_request_for_another_kind_of_device_is_found_but_not_amid_a_frame():
    request = modbus("21 04 0000 0002")
    assert JkPbPolledDecoder().find_request(request).query is None
    assert JkPbPolledDecoder().find_request(live()[:200] + request + live()[208:]) is None


def test_endless_noise_is_not_kept():
    decoder = JkPbDecoder()
    overheard(decoder, b"\x55\xaa\xeb\x90" * 5000, size=1000)
    assert len(pickle.dumps(decoder)) < 700
