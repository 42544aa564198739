import json
import math
import struct

import pytest

from edgesoh.link.protocols.bridge import BridgeDecoder

from support.wire import bridge_frame, bridge_sample

EVERYTHING = struct.pack("<IB6fH2I", 7, 15, 2.4, 2.41, 0.005, 1800, 3.9, -1.5e-4, 2, 0, 2**32 - 1)


def decode(*payloads):
    """None stands for a sample."""
    decoder = BridgeDecoder()
    stream = b"".join(
        bridge_frame(n, n, bridge_sample()) if payload is None else bridge_frame(n, n, payload, kind=3)
        for n, payload in enumerate(payloads)
    )
    return decoder.feed(stream, 0), decoder


def test_results_go_with_the_next_sample_alone():
    (before, after, later), decoder = decode(None, EVERYTHING + b"later fields", None, None)
    assert after.to_dict()["device"] == {
        "discharges": 7,
        "counted_ah": 2.4,
        "filtered_ah": 2.41,
        "fade_ah": 0.005,
        "segment_s": 1800,
        "segment_v": 3.9,
        "segment_v_per_s": -1.5e-4,
        "symbol_counts": [0, 2**32 - 1],
    }
    assert "device" not in before.to_dict() | later.to_dict()
    assert (decoder.timeline.lost_frames, decoder.remark) == (0, None)


def test_unknown_flags_and_figures_that_are_not_finite_are_left_out():
    (reading,), _ = decode(struct.pack("<IB3f", 1, 0xF3, math.nan, 2.5, -math.inf), None)
    assert json.dumps(reading.device) == '{"discharges": 1, "filtered_ah": 2.5}'


@pytest.mark.parametrize("length", [0, 4, 5, 28, 30, len(EVERYTHING) - 1])
def test_short_result_frame_is_named_and_costs_no_sample(length):
    (_, reading), decoder = decode(None, EVERYTHING[:length], None)
    assert (reading.device, reading.after_gap) == (None, False)
    assert "result frame is shorter" in decoder.remark


def test_results_do_not_outlive_a_reset():
    stream = bridge_frame(50, 9000, EVERYTHING, kind=3) + bridge_frame(0, 0, bridge_sample())
    (reading,) = BridgeDecoder().feed(stream, 0)
    assert reading.device is None
