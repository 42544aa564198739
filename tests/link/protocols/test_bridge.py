import math
import pickle
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols.bridge import BridgeDecoder

from support.wire import bridge_frame, bridge_sample

NOW_S = 1_800_000_000.0
SPECIFICATION = Path(__file__).parents[3] / "firmware_bridge/README.md"


def frame(sequence, timer_ms, clock_ms=None, **header):
    return bridge_frame(sequence, timer_ms, bridge_sample(clock_ms=clock_ms), **header)


def timeline(*frames):
    return [(r.time_s - NOW_S, r.after_gap) for r in BridgeDecoder().feed(b"".join(frames), NOW_S)]


def test_example_in_the_specification_decodes_as_it_says():
    (example,) = re.findall(r"```text\n(c0 .*?)```", SPECIFICATION.read_text(), re.DOTALL)
    (reading,) = BridgeDecoder().feed(bytes.fromhex(example), NOW_S)
    assert reading.to_dict() == {
        "time_s": NOW_S,
        "voltage_v": 6.6,
        "current_a": -1.5,
        "cell_voltages_v": [3.301, 3.299],
        "temperatures_c": [25.0],
        "address": 1,
    }


def test_fields_span_a_small_cell_and_a_large_pack():
    large = bridge_sample(-(10**9), 10**9, [36500] * 299 + [0xFFFF], [-4000, 8512], -7_200_000_000, 1500)
    stream = bridge_frame(0, 0, large) + bridge_frame(1, 1, bridge_sample(1, 3_300_001) + b"later fields")
    pack, cell = BridgeDecoder().feed(stream, NOW_S)
    assert (pack.time_s, pack.current_a, pack.voltage_v, pack.counter_ah) == (1.5, -1000, 1000, -2)
    assert pack.temperatures_c == (-40, 85.12)
    assert pack.cell_voltages_v[:-1] == (3.65,) * 299
    assert math.isnan(pack.cell_voltages_v[-1])
    assert pack.to_dict()["cell_voltages_v"][-1] is None
    assert (cell.current_a, cell.voltage_v, cell.counter_ah) == (1e-6, 3.300001, None)


@given(st.lists(st.binary(max_size=80), min_size=3, max_size=3), st.integers(1, 60))
def test_every_frame_is_found_amid_noise_in_pieces_of_any_size(noises, size):
    awkward = bridge_sample(micro_v=0xDCDBDDC0)
    stream = b"".join(noise + bridge_frame(n, n, awkward) for n, noise in enumerate(noises))
    decoder = BridgeDecoder()
    readings = [r for at in range(0, len(stream), size) for r in decoder.feed(stream[at : at + size], NOW_S)]
    assert [reading.voltage_v for reading in readings] == [0xDCDBDDC0 / 1e6] * 3


@given(st.integers(0, 3), st.binary(max_size=60))
def test_any_payload_under_a_sound_checksum_leaves_the_next_frame_readable(kind, payload):
    stream = bridge_frame(0, 0, payload, kind=kind) + frame(1, 1000)
    assert BridgeDecoder().feed(stream, NOW_S)[-1].voltage_v == 3.3


def test_no_single_flipped_bit_gives_a_reading():
    sound = frame(5, 5000)
    for bit in range(8 * len(sound)):
        damaged = bytearray(sound)
        damaged[bit // 8] ^= 1 << bit % 8
        assert BridgeDecoder().feed(bytes(damaged), NOW_S) == []


def test_timer_and_sequence_wrap_without_a_break():
    assert timeline(frame(2**32 - 1, 2**32 - 400), frame(0, 600)) == [(0, False), (1, False)]


@pytest.mark.parametrize("uptime_ms", [50, 90_000, 2**32 - 60_000])
def test_reset_is_a_gap_and_is_never_taken_for_a_wrap(uptime_ms):
    decoder = BridgeDecoder()
    decoder.feed(frame(900, uptime_ms), NOW_S)
    first, second = decoder.feed(frame(0, 100) + frame(1, 1100), NOW_S + 7)
    assert (first.time_s, first.after_gap) == (NOW_S + 7, True)
    assert (second.time_s, second.after_gap) == (NOW_S + 8, False)
    assert "started anew" in decoder.remark


def test_time_never_goes_back_after_a_reset():
    *_, (before_s, _), (after_s, _) = timeline(frame(0, 0), frame(1, 60_000), frame(0, 0))
    assert after_s > before_s


def test_only_a_long_loss_is_a_gap():
    frames = frame(0, 0), frame(3, 3000), frame(4, 603_000), frame(6, 1_803_000)
    assert timeline(*frames) == [(0, False), (3, False), (603, False), (1803, True)]


def test_setting_the_device_clock_adds_no_counted_time():
    start_ms = int(1000 * NOW_S)
    frames = [frame(n, 1000 * n, start_ms + ms) for n, ms in enumerate([0, -500_000, 90_000, 91_000])]
    assert timeline(*frames) == [(0, False), (1, False), (90, True), (91, False)]


def test_repeats_and_unknown_types_are_skipped_and_not_counted_as_lost():
    decoder = BridgeDecoder()
    assert len(decoder.feed(frame(0, 0) * 2 + frame(1, 5, kind=77) + frame(2, 10), NOW_S)) == 2
    assert decoder.remark is None


def test_other_version_is_named_and_not_decoded():
    decoder = BridgeDecoder()
    assert decoder.feed(frame(0, 0, version=2), NOW_S) == []
    assert "version 2" in decoder.remark


@pytest.mark.parametrize(("address", "followed"), [(None, 4), (9, 9)])
def test_packs_on_one_line_are_never_mixed(address, followed):
    decoder = BridgeDecoder(address)
    readings = decoder.feed(b"".join(frame(n, n, pack=pack) for n in range(2) for pack in (4, 9)), NOW_S)
    assert [reading.address for reading in readings] == [followed] * 2


def test_endless_noise_is_not_kept():
    decoder = BridgeDecoder()
    for _ in range(100):
        decoder.feed(b"x" * 4096, NOW_S)
    assert len(pickle.dumps(decoder)) < 10_000
