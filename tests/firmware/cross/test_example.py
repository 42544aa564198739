"""The example firmware in QEMU, against the host's build of the same kernels and against the cell's truth."""

import json
from itertools import groupby

import numpy as np
import pytest

from edgesoh import Pack
from edgesoh.kernels.particles import LEVEL, LINEAR, RATE, Motion, Particles
from edgesoh.kernels.phases import PhaseCutter
from edgesoh.kernels.symbols import NO_SYMBOL, Machine, symbolise
from edgesoh.kernels.window_fit import WindowFit
from edgesoh.link.protocols.bridge import HEADER, MARK, BridgeDecoder, unseal
from edgesoh.phases.limits import phase_limits

from support.command import records, run

# As in sensor_synthetic.c and health.c.
CELL = Pack(rated_ah=2.5, chemistry="nmc", series=1)
TRUE_AH = 2.45 - 0.02 * np.arange(8)
INTERVAL_S = 15
EDGES = np.array([[-1.5], [3.64], [3.66]], np.float32)
X_FIRST = 1

TOLERANCE = 1e-6  # relative; the frame's figures have seven digits


@pytest.fixture(scope="module")
def readings(stream):
    return BridgeDecoder().feed(stream, 0)


@pytest.fixture(scope="module")
def rows(readings):
    return np.array([(r.time_s, r.current_a, r.voltage_v, *r.temperatures_c) for r in readings])


@pytest.fixture(scope="module")
def device(readings):
    """The results after each discharge."""
    return [results for results, _ in groupby(reading.device for reading in readings)][1:]


@pytest.fixture(scope="module")
def cycles(rows):
    """The host's count of each discharge, and the samples from the one before to its end."""
    cutter = PhaseCutter(phase_limits(CELL), rows.shape[1], 512, 128)
    phases = [phase for phase, _, _ in cutter.push(rows, np.zeros(len(rows), np.uint8))]
    fulls = [phase for phase in phases if np.isfinite(phase["full_at_ah"])]
    empties = [phase for phase in phases if np.isfinite(phase["empty_at_ah"])]
    counts = [full["full_at_ah"] - empty["empty_at_ah"] for full, empty in zip(fulls, empties, strict=True)]
    resting_s = [empty["empty_at_s"] + 10 * INTERVAL_S for empty in empties]
    return list(zip(counts, np.split(rows, np.searchsorted(rows[:, 0], resting_s)), strict=False))


def test_no_frame_is_lost_and_the_timer_wraps(stream, rows):
    headers = [HEADER.unpack_from(unseal(piece)) for piece in stream.split(MARK) if piece]
    assert [header[3] for header in headers] == list(range(len(headers)))
    assert headers[-1][4] < headers[0][4]
    assert set(np.diff(rows[:, 0])) == {INTERVAL_S}


def test_counter_is_the_integral_of_the_samples(readings, rows):
    integral_ah = np.cumsum(rows[1:, 1] + rows[:-1, 1]) * INTERVAL_S / 7200
    np.testing.assert_allclose([r.counter_ah for r in readings], [0, *integral_ah], rtol=0, atol=1e-9)


def host_results(cycles):
    particles, ageing = Particles(256, seed=1), Motion(LINEAR, level_noise=0.005, rate_noise=0.002)
    for number, (counted_ah, rows) in enumerate(cycles, 1):
        if number == 1:
            particles.scatter(LEVEL, counted_ah, 0.01)
            particles.scatter(RATE, 0, 0.02)
        else:
            particles.advance(ageing)
            particles.observe(counted_ah, 0.01, 5)
        amps, volts = rows[:, 1], rows[:, 2]

        fit = WindowFit(4e-6)
        segments = [*fit.push_all(np.where(amps > 1.7, volts, np.nan)), fit.open]
        longest = max(segments, key=lambda segment: segment["points"])

        machine = Machine(4, 1)
        symbols = symbolise(X_FIRST, EDGES, amps.astype(np.float32), volts.astype(np.float32))
        machine.push(np.where(amps < -0.0125, symbols, NO_SYMBOL).astype(np.uint8))
        yield {
            "discharges": number,
            "counted_ah": counted_ah,
            "filtered_ah": particles.mean(LEVEL),
            "fade_ah": -particles.mean(RATE),
            "segment_s": longest["points"] * INTERVAL_S,
            "segment_v": longest["level"],
            "segment_v_per_s": longest["slope"] / INTERVAL_S,
            "symbol_counts": machine.counts.ravel().tolist(),
        }


def test_device_results_match_the_hosts_kernels(device, cycles, report):
    assert len(device) == len(TRUE_AH)
    worst = 0
    for theirs, ours in zip(device, host_results(cycles), strict=True):
        assert theirs.keys() == ours.keys()
        assert theirs["symbol_counts"] == ours.pop("symbol_counts")
        assert np.count_nonzero(theirs["symbol_counts"]) > 8
        assert {name: theirs[name] for name in ours} == pytest.approx(ours, rel=TOLERANCE, abs=0)
        worst = max(worst, *(abs(theirs[name] / ours[name] - 1) for name in ours))
    report(f"Device against host: at most {worst:.1e} apart, relative (limit {TOLERANCE:g})")


def test_device_follows_the_cell(device):
    assert [results["filtered_ah"] for results in device] == pytest.approx(TRUE_AH, abs=0.025)
    assert device[-1]["fade_ah"] == pytest.approx(0.02, abs=0.005)


def monitor(port):
    return "monitor", "--port", port, "--protocol", "bridge", "--rated-ah", 2.5, "--chemistry", "nmc"


def test_monitor_estimates_the_cell_and_shows_the_devices_results(board, device, report):
    with board() as port:
        done = run(*monitor(port), "--json")
    assert done.returncode == 0
    assert "lost" not in done.stderr
    estimates = [json.loads(line) for line in done.stdout.splitlines()]
    counted = [estimate for estimate in estimates if "count" in estimate["sources"]]
    assert len(counted) == len(TRUE_AH)
    errors = [abs(each["soh"] - true_ah / 2.5) for each, true_ah in zip(counted, TRUE_AH, strict=True)]
    assert max(errors) < 0.01
    assert all(
        each["soh_low"] < ah / 2.5 < each["soh_high"] for each, ah in zip(counted, TRUE_AH, strict=True)
    )
    for estimate, results in zip(counted, device, strict=True):
        assert estimate["device"] == {"time_s": pytest.approx(estimate["time_s"], abs=120), **results}
    report(
        f"edgesoh monitor against the synthetic cell: at most {100 * max(errors):.2f} points off (limit 1)"
    )


def test_read_gives_the_very_first_sample(board, readings):
    with board() as port:
        (first,) = records("read", "--port", port, "--protocol", "bridge")
    assert first | {"time_s": 0} == readings[0].to_dict()
    assert first["device"] == {"discharges": 0}
