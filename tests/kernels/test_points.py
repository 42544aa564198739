"""Against numpy."""

import numpy as np
import pytest

from edgesoh.kernels import points

SEEDS = pytest.mark.parametrize("seed", range(4))


def table(seed):
    """Columns, as a phase has them, of uneven times, a stepping current and its charge."""
    rng = np.random.default_rng(seed)
    step_s = rng.choice([10.0, 10.0, 3.5], 300)
    current_a = np.repeat(rng.normal(0.5, 1, 6), 50) + rng.normal(0, 0.02, 300)
    return np.column_stack([step_s.cumsum(), current_a, (step_s * current_a).cumsum() / 3600]).T


@SEEDS
def test_steady_run_is_the_best_of_nine_levels(seed):
    _, current_a, charge_ah = table(seed)
    moved, ripple_a = np.maximum.accumulate(charge_ah), np.random.default_rng(seed).uniform(0, 0.04, 300)
    runs = [(0, 0)]
    for level_a in current_a[np.searchsorted(moved, np.linspace(moved[0], moved[-1], 11)[1:-1])]:
        steady = np.hypot(current_a - level_a, ripple_a) < 0.06 * level_a
        runs += map(tuple, np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2))
    best = max(runs, key=lambda run: moved[max(run[1] - 1, 0)] - moved[run[0]])
    assert points.steady_run(current_a, ripple_a, moved, 0.06) == best


@SEEDS
def test_a_lag_is_a_convolution_with_an_exponential(seed):
    time_s, current_a, _ = table(seed)
    left = np.exp((time_s[:201] - time_s[200]) / 400)
    assert points.lagged(time_s, current_a, 200, 400) == pytest.approx(
        (np.diff(left) @ current_a[1:201], left[0])
    )


def test_a_small_loop_of_charge_leaves_the_side_where_it_was():
    charge_ah = np.array([0, -3, -2.5, -3, -2, 9.0])
    assert [points.side(charge_ah, point, 2, 0.25) for point in range(6)] == [0.25, -1, -0.75, -1, -0.5, 1]


@SEEDS
def test_moments_and_rises(seed):
    time_s, current_a, charge_ah = table(seed)
    weights = np.convolve(np.diff(time_s), [1, 1])
    apart = current_a - np.average(current_a, weights=weights)
    expected = [np.average(apart**power, weights=weights) for power in (2, 3, 4)]
    assert points.central_moments(time_s, current_a) == pytest.approx(expected, rel=1e-11)
    steps_ah = np.maximum(np.diff(charge_ah, prepend=charge_ah[0]), 0)
    assert np.array_equal(points.rises(charge_ah, 7), 7 + steps_ah.cumsum())


@pytest.mark.parametrize("decimals", [2, 9])
def test_incremental_capacity_is_a_local_least_squares_slope(decimals):
    rising_v = np.sort(np.random.default_rng(0).normal(3.7, 0.1, 192)).round(decimals)
    share = np.linspace(0, 1, 192)
    at_v, slope = points.incremental(rising_v, 0.0253, 80)
    along = share + (rising_v - rising_v[0]) / np.ptp(rising_v)
    assert at_v == pytest.approx(np.interp(np.linspace(0, 2, 80), along, rising_v), rel=1e-13)
    near_v = np.clip(at_v[:, None] + np.linspace(-0.0253, 0.0253, 9), rising_v[0], rising_v[-1])
    assert slope == pytest.approx([np.polyfit(v, np.interp(v, rising_v, share), 1)[0] for v in near_v])


def test_one_point_is_enough_but_columns_must_match():
    one = np.ones(1)
    assert points.lagged(one, one, 0, 1) == (0, 1)
    with pytest.raises(ValueError, match="no point 1"):
        points.lagged(one, one, 1, 1)
    with pytest.raises(ValueError, match="no point -1"):
        points.side(one, -1, 1, 0)
    with pytest.raises(ValueError, match="one length"):
        points.central_moments(one, np.ones(2))
    with pytest.raises(ValueError, match="a point or more"):
        points.rises(np.empty(0), 0)
