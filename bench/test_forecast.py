"""The time of one forecast: `pytest bench/test_forecast.py`."""

import numpy as np
import pytest
from pytest_benchmark.fixture import BenchmarkFixture

from edgesoh.life.forecast import forecast
from edgesoh.samples import Floats


def made_up(life: int, cycle: Floats) -> tuple[Floats, Floats]:
    fade = 0.4 * cycle / life + 0.6 * (cycle / life) ** 6
    return cycle, 100 - 20 * fade + np.random.default_rng(life).normal(0, 0.05, len(cycle))


@pytest.mark.parametrize(("method", "sisters"), [("blend", 0), ("blend", 4), ("blend", 40), ("sisters", 40)])
def test_forecast(benchmark: BenchmarkFixture, method: str, sisters: int) -> None:
    like = [made_up(life, np.arange(1.02 * life)) for life in np.linspace(600, 1400, sisters, dtype=int)]
    found = benchmark(forecast, made_up(1000, np.linspace(0, 500, 256)), 80, like=like, method=method)
    assert found.rul_low < 500 < found.rul_high
