import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols.daly import DalyDecoder

from support.bms import assert_holds, first_reply, recorded
from support.instruments import each_bit_flipped


def frame(command, data="", sender=1):
    covered = bytes([0xA5, sender, command, 8]) + bytes.fromhex(data).ljust(8, b"\0")
    return covered + bytes([sum(covered) % 256])


def ask(decoder, command, data, size=None):
    query = next(query for query in decoder.queries if query.request[2] == command)
    return first_reply(decoder, data, query, size)


def counted(cells, probes=1):
    decoder = DalyDecoder()
    assert ask(decoder, 0x94, frame(0x94, f"{cells:02x} {probes:02x} 000000 0007")) == {"cycles": 7}
    return decoder


PACK = frame(0x90, "0084 0000 7562 0258")
CELLS = [frame(0x95, "01 0ce4 0ce5 0ce6"), frame(0x95, "02 0ce7 0ce5 0ce6")]
CELLS_V = {"cell_voltages_v": (3.3, 3.301, 3.302, 3.303)}


@pytest.mark.parametrize("size", [None, 1, 23])
def test_every_recorded_frame_decodes_or_is_rejected_as_marked(reference, size):
    for line in recorded(reference, "daly"):
        data, expected, context = bytes.fromhex(line["hex"]), line["expect"], line.get("context", {})
        decoder = counted(context.get("cells", 0), context.get("temps", 0))
        fields = {}
        for query in decoder.queries:
            fields |= first_reply(decoder, data, query, size) or {}
        # The highest and lowest cell are never asked for, and must not pass for another reply.
        if line.get("reject") or "max_cell_v" in expected:
            assert not fields
            continue
        if "cell_count" in expected:
            cells = b"".join(frame(0x95, f"{number:02x}") for number in range(1, 17))
            fields["cell_count"] = len(ask(decoder, 0x95, cells)["cell_voltages_v"])
            fields["temperature_count"] = len(ask(decoder, 0x96, frame(0x96, "01"))["temperatures_c"])
        assert_holds(fields, expected, unused=("current_raw", "state"))


@pytest.mark.parametrize(("address", "host"), [(None, 0x40), (3, 0x42), (0, 0x80)])
def test_only_reads_are_sent(address, host):
    sent = [query.request for query in DalyDecoder(address).queries]
    assert sent == [frame(command, sender=host) for command in (0x90, 0x94, 0x95, 0x96, 0x93, 0x50)]


def test_current_above_the_offset_is_discharge_whatever_the_state_byte_says():
    # An inverted unit may swap its labels too, so only the user's setting can turn the sign.
    decoder = DalyDecoder()
    assert ask(decoder, 0x93, frame(0x93, "01 01 01 00 000cd140")) == {"remaining_ah": 840.0}
    assert ask(decoder, 0x90, PACK) == {"voltage_v": 13.2, "current_a": -5.0, "soc_pct": 60.0}
    assert ask(decoder, 0x90, frame(0x90, "0084 0000 74fe 0258"))["current_a"] == 5.0


def test_rated_capacity_may_exceed_16_bits():
    assert ask(DalyDecoder(), 0x50, frame(0x50, "000cd140")) == {"design_ah": 840.0}


def test_echo_of_a_sleeping_unit_is_no_reply():
    for address in DalyDecoder.addresses:
        decoder = DalyDecoder(address)
        assert all(first_reply(decoder, query.request, query) is None for query in decoder.queries)


def test_only_the_board_that_was_asked_is_believed():
    assert first_reply(DalyDecoder(2), PACK) is None
    assert first_reply(DalyDecoder(2), frame(0x90, "0084 0000 7530", sender=2))["voltage_v"] == 13.2
    assert first_reply(DalyDecoder(0), PACK)["voltage_v"] == 13.2


def test_no_single_flipped_bit_gives_a_reply():
    assert not any(first_reply(DalyDecoder(), damaged) for damaged in each_bit_flipped(PACK))


@given(st.binary(max_size=200), st.integers(1, 40))
def test_cells_are_found_after_noise_echo_and_the_tail_of_an_earlier_burst(noise, size):
    stale = frame(0x95, "02 0bb8 0bb8 0bb8") + frame(0x95, "00")
    stream = noise + frame(0x95, sender=0x40) + stale + b"".join(CELLS) + frame(0x95, "03")
    assert ask(counted(4), 0x95, stream, size) == CELLS_V


def test_burst_with_a_lost_frame_gives_no_cells_until_it_is_sent_again():
    decoder = counted(4)
    assert ask(decoder, 0x95, CELLS[0] + frame(0x95, "03 0bb8 0bb8 0bb8")) is None
    assert decoder.feed(b"".join(CELLS)) == CELLS_V


def test_frames_may_be_numbered_from_zero():
    assert ask(counted(4), 0x95, frame(0x95, "00 0ce4 0ce5 0ce6") + frame(0x95, "01 0ce7")) == CELLS_V


def test_cells_are_not_guessed_without_their_count():
    assert ask(DalyDecoder(), 0x95, b"".join(CELLS)) == {}


def test_frost_is_below_zero():
    assert ask(counted(4, 2), 0x96, frame(0x96, "01 19 28 41")) == {"temperatures_c": (-15, 0)}


def test_any_request_of_another_master_is_found_and_no_reply_is():
    decoder = DalyDecoder()
    found = decoder.find_request(PACK + frame(0x90, sender=0x80))
    assert (found.start, found.end, found.query) == (13, 26, decoder.queries[0])
    assert decoder.find_request(frame(0x90, sender=0x41)).query is None
    assert decoder.find_request(frame(0xD9, "01", sender=0x40)).query is None
    assert decoder.find_request(PACK + b"".join(CELLS)) is None


def test_endless_noise_and_endless_bursts_are_not_kept():
    decoder = counted(255)
    ask(decoder, 0x95, (b"\xa5" * 100 + b"".join(CELLS)) * 200, size=1000)
    assert len(pickle.dumps(decoder)) < 1000
