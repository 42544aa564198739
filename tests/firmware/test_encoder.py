"""The C encoder and the Python decoder meet at one file of vectors."""

import math
import re
import subprocess
from pathlib import Path

import pytest

from edgesoh.link.protocols.bridge import HEADER, BridgeDecoder, unseal

from support.wire import bridge_frame, bridge_sample

BRIDGE = Path(__file__).parents[2] / "firmware_bridge"
NOW_S = 1000.0


def read_vectors():
    """Each vector is a Python expression as well as a C one."""
    text = (BRIDGE / "tests/vectors.inc").read_text().partition("*/")[2]
    vectors = {}
    names = {
        "INTS": lambda *values: values,
        "FLOATS": lambda *values: values,
        "VECTOR": lambda name, *header_and_frame: vectors.update({name: header_and_frame}),
        **{kind: lambda *values, kind=kind: (kind, values) for kind in ("sample", "results", "own", "end")},
    }

    exec(text, names)
    return vectors


VECTORS = read_vectors()


def wire(name):
    return bytes.fromhex(VECTORS[name][-1])


def of_kind(kind):
    return [name for name, (_, _, frame, _) in VECTORS.items() if frame[0] == kind]


@pytest.mark.parametrize("name", VECTORS)
def test_vector_has_its_header(name):
    pack, sequence, (kind, (timer_ms, *rest)), _ = VECTORS[name]
    number = {"sample": 1, "end": 2, "results": 3}.get(kind) or rest[0]
    assert HEADER.unpack_from(unseal(wire(name)[1:-1])) == (1, number, pack, sequence, timer_ms)


@pytest.mark.parametrize("name", of_kind("sample"))
def test_sample_vector_decodes_to_its_values(name):
    _, micro_a, micro_v, cells, probes, counter, clock = VECTORS[name][2][1]
    (reading,) = BridgeDecoder().feed(wire(name), NOW_S)
    assert (reading.current_a, reading.voltage_v) == (micro_a / 1e6, micro_v / 1e6)
    volts = [math.nan if cell == 0xFFFF else cell / 1e4 for cell in cells]
    assert list(reading.cell_voltages_v) == pytest.approx(volts, nan_ok=True)
    assert reading.temperatures_c == tuple(probe / 100 for probe in probes)
    assert reading.counter_ah == (pytest.approx(counter[0] / 3.6e9, rel=1e-12) if counter else None)
    assert reading.device_s == (clock[0] / 1000 if clock else None)


@pytest.mark.parametrize("name", of_kind("results"))
def test_result_vector_decodes_to_its_values(name):
    pack, sequence, (_, (timer_ms, discharges, count, filtered, segment, symbols)), _ = VECTORS[name]
    sample = bridge_frame(sequence + 1, timer_ms, bridge_sample(), pack=pack)
    (reading,) = BridgeDecoder().feed(wire(name) + sample, NOW_S)
    assert reading.device == {
        "discharges": discharges,
        **dict(zip(["counted_ah"], count, strict=False)),
        **dict(zip(["filtered_ah", "fade_ah"], filtered, strict=False)),
        **dict(zip(["segment_s", "segment_v", "segment_v_per_s"], segment, strict=False)),
        **({"symbol_counts": list(symbols)} if symbols else {}),
    }


def test_timer_and_sequence_wrap_without_a_gap():
    decoder = BridgeDecoder()
    readings = decoder.feed(wire("before the wrap") + wire("after the wrap"), NOW_S)
    assert [(each.time_s, each.after_gap) for each in readings] == [(NOW_S, False), (NOW_S + 1, False)]
    assert decoder.remark is None


def test_own_frame_is_skipped_and_the_end_frame_ends():
    decoder = BridgeDecoder()
    assert (decoder.feed(wire("own type"), NOW_S), decoder.ended) == ([], False)
    assert (decoder.feed(wire("end"), NOW_S), decoder.ended, decoder.remark) == ([], True, None)


def test_encoder_writes_the_vectors(tool, strict, tmp_path):
    sources = BRIDGE / "tests/test_encoder.c", BRIDGE / "esoh_bridge.c"
    tool("cc", "build-essential", "-std=c99", *strict, *sources, "-o", tmp_path / "test")
    checks = re.match(r"encoder: (\d+) checks, 0 failed", tool(tmp_path / "test", None))
    assert int(checks[1]) > len(VECTORS) > 10


def test_arduino_sketch_sends_a_sample_a_second(tool, strict, tmp_path):
    mock, sketch = Path(__file__).parent / "arduino", BRIDGE / "arduino/BatteryBridge/BatteryBridge.ino"
    tool("cc", "build-essential", "-c", BRIDGE / "esoh_bridge.c", "-o", tmp_path / "encoder.o")
    tool(
        *("c++", "build-essential", "-std=c++11", *strict, f"-I{BRIDGE}", "-include", mock / "Arduino.h"),
        *(tmp_path / "encoder.o", "-xc++", sketch, mock / "board.cpp", "-o", tmp_path / "sketch"),
    )
    sent = subprocess.run([tmp_path / "sketch"], capture_output=True, check=True).stdout
    readings = BridgeDecoder().feed(sent, NOW_S)
    assert [each.time_s - NOW_S for each in readings] == [0, 1, 2, 3, 4]
    # The mock's converter reads 2.3 V and 3.3 V.
    assert (readings[0].current_a, readings[0].voltage_v) == pytest.approx((-2.0, 13.2), abs=0.01)
