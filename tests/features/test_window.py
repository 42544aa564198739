import numpy as np
import pytest

import edgesoh
from edgesoh.features.window import Stretch, steady_stretch

from support.windows import PACK, cell_v, phases, run, stretch


@pytest.mark.parametrize(("start", "end", "direction"), [(0.2, 0.7, "charge"), (0.7, 0.2, "discharge")])
@pytest.mark.parametrize("pack", [PACK, edgesoh.Pack(280.0, "nmc", 14)])
def test_stretch_is_per_cell_and_per_c(start, end, direction, pack):
    found = stretch(run(0.8, start, end, pack=pack), pack)
    assert (found.direction, found.rate_c, found.temperature_c) == (direction, pytest.approx(0.5), 25)
    assert found.length == pytest.approx(0.4, abs=0.01)
    soc = start + found.sign * np.linspace(0, found.length, len(found.cell_v)) / 0.8
    assert found.cell_v == pytest.approx(cell_v(soc, found.sign), abs=0.002)


def test_longest_steady_part_is_taken_less_the_time_to_settle():
    first, second = run(1.0, 0.1, 0.25, rate_c=1.0), run(1.0, 0.25, 0.75)
    second.time_s[:] += first.time_s[-1] + 1
    found = stretch(edgesoh.Samples.join([first, second]))
    assert found.rate_c == pytest.approx(0.5)
    assert found.length == pytest.approx(0.5 - 0.5 * 180 / 3600, abs=0.012)


def test_short_unsteady_and_resting_phases_give_none():
    restless, resting = run(1.0, 0.1, 0.9), run(1.0, 0.1, 0.9)
    restless.current_a[:] *= 1 + 0.4 * np.sin(restless.time_s / 100)
    resting.current_a[:] = 0
    for samples in (run(1.0, 0.4, 0.5), restless, resting):
        assert {steady_stretch(phase, PACK) for phase in phases(samples)} == {None}


def test_charge_at_a_held_voltage_is_left_out():
    samples = run(1.0, 0.1, 0.9)
    samples.voltage_v[:] = np.minimum(samples.voltage_v, cell_v(0.6, 1))
    assert stretch(samples).length == pytest.approx(0.5, abs=0.012)


@pytest.mark.parametrize(("direction", "sign"), [("charge", 1), ("discharge", -1)])
def test_segments_and_parts_of_a_parabola(direction, sign):
    found = Stretch(direction, 0.8, 3.7 + sign * np.linspace(0, 0.8, 192) ** 2, 1.0, 25.0, 0.0)
    mean_v, slope_v = found.segments(np.array([0.2]), np.array([0.4]), 4)
    middles = np.array([0.25, 0.35, 0.45, 0.55])
    assert mean_v[0] == pytest.approx(3.7 + sign * (middles**2 + 0.1**2 / 12), abs=1e-5)
    assert slope_v[0] == pytest.approx(2 * middles, abs=1e-3)
    assert found.between(3.7 + sign * 0.25, 3.7 + sign * 0.04) == pytest.approx((0.2, 0.3), abs=1e-3)
