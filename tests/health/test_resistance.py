import numpy as np
import pytest

from edgesoh import Pack, Samples, analyze
from edgesoh.phases import find_phases

PACK = Pack(10, "nmc", 2)


def pulsed(ohm, temperature_c, start_s=0.0, seed=0):
    """An hour's load in steps, and a rest, on two cells of which the second has twice the resistance."""
    rng = np.random.default_rng(seed)
    current_a = np.concatenate([np.repeat(rng.choice([-1.0, -3.0, -6.0], 60), 6), np.zeros(30)])
    cells_v = 3.7 + np.outer(current_a, [ohm / 3, 2 * ohm / 3]) + rng.normal(0, 3e-4, (390, 2))
    return Samples(start_s + 10 * np.arange(390), current_a, cells_v.sum(axis=1), temperature_c, cells_v)


def test_a_phases_steps_equal_least_squares():
    samples = pulsed(0.03, 20.0)[:360]
    (phase,) = find_phases([samples], PACK)[1]
    steps = np.diff(samples.table, axis=0)
    steps = steps[steps[:, 1] != 0]
    expected_ohm = np.linalg.lstsq(steps[:, [1]], steps[:, [2, 4, 5]], rcond=None)[0][0]
    assert [phase.steps.pack_ohm, *phase.steps.cell_ohm] == pytest.approx(expected_ohm)
    assert (phase.steps.count, phase.steps.interval_s, phase.steps.temperature_c) == (len(steps), 10, 20)


def test_a_step_across_a_gap_is_not_one():
    samples = Samples([0, 10, 20, 30, 9000, 9010], [0, 0, 0, 0, -5, -5], [8, 8, 8, 8, 7, 7])
    assert [phase.steps for phase in find_phases([samples], PACK)[1]] == [None, None]


def test_resistance_is_referred_to_25_degrees_by_the_packs_own_slope():
    def ohm_at(celsius):
        return 0.02 * np.exp(3000 * (1 / (273.15 + celsius) - 1 / 298.15))

    days = [
        pulsed(ohm_at(celsius), celsius, day * 86400, day) for day, celsius in enumerate([0, 15, 5, 10] * 8)
    ]
    assert analyze(days, PACK)[-1].resistance_ohm == pytest.approx(0.02, rel=0.05)


def test_growing_resistance_is_followed():
    days = [pulsed(ohm, np.nan, 5 * day * 86400, day) for day, ohm in enumerate(np.linspace(0.02, 0.03, 100))]
    assert analyze(days, PACK)[-1].resistance_ohm == pytest.approx(0.03, rel=0.04)


def test_without_steps_resistance_is_unknown():
    assert analyze([Samples(np.arange(100), -1, 7.4)], PACK)[-1].resistance_ohm is None
