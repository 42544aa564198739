import json
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols.jbd import CELL_QUERY, PACK_QUERY, JbdDecoder

from support.wire import JBD_CELLS, JBD_CELLS_V, JBD_PACK, jbd_reply


def asked(query):
    decoder = JbdDecoder()
    decoder.expect(query)
    return decoder


def test_every_recorded_frame_decodes_or_is_rejected_as_marked(reference):
    lines = (reference / "protocols/frames/jbd.jsonl").read_text().splitlines()
    assert lines
    queries = {query.request.hex(): query for query in JbdDecoder.queries}
    for frame in map(json.loads, lines):
        decoder = asked(queries[frame["request_hex"]])
        fields = decoder.feed(bytes.fromhex(frame["hex"]))
        cell_count = frame["expect"].pop("cell_count", None)
        assert bool(fields) != frame.get("reject", False)
        assert fields.keys() == frame["expect"].keys()
        for key, value in frame["expect"].items():
            assert fields[key] == pytest.approx(value), frame["note"]
        if cell_count:
            decoder.expect(CELL_QUERY)
            assert decoder.feed(jbd_reply(4, bytes(2 * cell_count + 2))) is None
            assert decoder.feed(jbd_reply(4, bytes(2 * cell_count)))


@given(st.binary(max_size=600), st.integers(1, 40))
def test_reply_is_found_after_noise_and_echo_in_pieces_of_any_size(noise, size):
    stream = noise + b"\xdd\x04\x00\xff" + CELL_QUERY.request + JBD_CELLS
    decoder = asked(CELL_QUERY)
    replies = [decoder.feed(stream[start : start + size]) for start in range(0, len(stream), size)]
    assert [reply for reply in replies if reply is not None] == [{"cell_voltages_v": JBD_CELLS_V}]


def test_no_single_flipped_bit_gives_a_reply():
    assert asked(PACK_QUERY).feed(JBD_PACK)["current_a"] == -2.5
    for bit in range(8 * len(JBD_PACK)):
        damaged = bytearray(JBD_PACK)
        damaged[bit // 8] ^= 1 << bit % 8
        assert asked(PACK_QUERY).feed(bytes(damaged)) is None


def test_reply_to_the_other_query_is_not_misread():
    assert asked(CELL_QUERY).feed(jbd_reply(3, bytes(34))) is None
    assert asked(PACK_QUERY).feed(jbd_reply(0xA5, bytes.fromhex("0ce4") * 16)) is None


def test_unknown_switch_flag_is_remarked_on():
    data = bytearray(JBD_PACK[4:-3])
    data[20] |= 0x80
    decoder = asked(PACK_QUERY)
    assert decoder.feed(jbd_reply(3, data))
    assert "unknown" in decoder.remark


def test_endless_noise_is_not_kept():
    decoder = asked(PACK_QUERY)
    for _ in range(20):
        decoder.feed(b"\xdd" * 1000)
    assert len(pickle.dumps(decoder)) < 1000
