"""Holt's method and ARIMA: a fit, then a forecast with its standard deviations."""

from collections.abc import Callable

import numpy as np
import pytest

from bench.conftest import Race
from bench.scoreboard import OURS
from edgesoh.kernels.trend import Arima, Holt
from edgesoh.samples import Floats

USUAL = 150
STEPS = 50
ORDER = (1, 2, 1)  # the default of the method "arima"


def fading(count: int) -> Floats:
    """A level and a slope that both wander, measured with noise."""
    slope, level, noise = np.random.default_rng(0).normal(0, [0.1, 0.5, 1], (count, 3)).T
    return np.asarray(100 + np.cumsum(np.cumsum(slope) - 0.5 + level) + noise)


OUR_METHODS: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "Holt": lambda values: Holt(values).forecast(STEPS),
    "ARIMA": lambda values: Arima(values, *ORDER).forecast(STEPS),
}


@pytest.mark.parametrize("count", [USUAL, 10 * USUAL])
@pytest.mark.parametrize("method", OUR_METHODS)
def test_edgesoh(race: Race, method: str, count: int) -> None:
    values = fading(count)
    mean, deviation = race(f"{method}, fit and forecast", count, OURS, lambda: OUR_METHODS[method](values))
    assert abs(mean[0] - fading(count + 1)[-1]) < 4 * deviation[0]


@pytest.mark.filterwarnings("ignore:::statsmodels")
@pytest.mark.parametrize("count", [USUAL, 10 * USUAL])
@pytest.mark.parametrize("method", OUR_METHODS)
def test_statsmodels(race: Race, method: str, count: int) -> None:
    pytest.importorskip("statsmodels")
    from bench.peers.trends import arima, holt

    values = fading(count)
    run = (lambda: holt(values, STEPS)) if method == "Holt" else (lambda: arima(values, ORDER, STEPS))
    target = 10 if count == USUAL else None
    their_mean, their_deviation = race(
        f"{method}, fit and forecast", count, "statsmodels", run, target=target
    )
    mean, deviation = OUR_METHODS[method](values)
    np.testing.assert_allclose((mean - their_mean) / deviation, 0, atol=0.02)
    np.testing.assert_allclose(deviation, their_deviation, rtol=0.02)
