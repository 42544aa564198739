import math

import pytest

from edgesoh.errors import EdgesohError
from edgesoh.life import metrics

# End of life is at 100, so 80, 60, 40, 20 and 10 cycles truly remain.
CYCLES = [20, 40, 60, 80, 90]
FORECASTS = [84, 75, 44, 25, 10]


def test_relative_accuracy_is_the_error_over_the_true_remaining_life():
    assert metrics.relative_accuracy(CYCLES, FORECASTS, 100) == pytest.approx([0.95, 0.75, 0.9, 0.75, 1])


def test_the_cone_narrows_and_includes_its_edge():
    assert list(metrics.within_alpha(CYCLES, FORECASTS, 100)) == [True, False, True, False, True]


@pytest.mark.parametrize(("lam", "passes"), [(0, True), (0.25, False), (0.5, True), (0.75, False)])
def test_lambda_runs_from_the_first_forecast_to_the_end(lam, passes):
    assert metrics.alpha_lambda(CYCLES, FORECASTS, 100, lam=lam) is passes


@pytest.mark.parametrize(("alpha", "horizon"), [(0.2, 80), (0.1, 40), (0.04, 10)])
def test_horizon_starts_after_the_last_miss(alpha, horizon):
    assert metrics.prognostic_horizon(CYCLES, FORECASTS, 100, alpha) == horizon


def test_no_end_in_sight_is_a_miss():
    assert metrics.prognostic_horizon([20, 40], [80, math.inf], 100) == 0


def test_coverage_counts_intervals_that_hold_the_truth():
    assert metrics.coverage(CYCLES, [70, 61, 40, 0, 5], [math.inf, 90, 50, 19, 10], 100) == 0.6


@pytest.mark.parametrize(
    ("cycles", "forecasts"), [([], []), ([1, 2], [5]), ([2, 1], [5, 5]), ([100], [5]), ([1], [None])]
)
def test_forecasts_that_cannot_be_scored_are_refused(cycles, forecasts):
    with pytest.raises(EdgesohError, match="metrics"):
        metrics.relative_accuracy(cycles, forecasts, 100)
