"""The time of one forecast of remaining life. It has no peer."""

import numpy as np
import pytest
from pytest_benchmark.fixture import BenchmarkFixture

from bench.conftest import Note, Race
from bench.scoreboard import OURS
from edgesoh.life.forecast import forecast
from edgesoh.samples import Floats

POINTS, SISTERS = 256, 4
LIFE, AGE, END = 1000, 500, 80


def made_up(life: int, cycle: Floats) -> tuple[Floats, Floats]:
    fade = 0.4 * cycle / life + 0.6 * (cycle / life) ** 6
    return cycle, 100 - (100 - END) * fade + np.random.default_rng(life).normal(0, 0.05, len(cycle))


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize(
    ("method", "grown"),
    [("blend", "points"), ("particle", "points"), ("blend", "sisters"), ("sisters", "sisters")],
)
def test_forecast(
    race: Race, note: Note, benchmark: BenchmarkFixture, method: str, grown: str, times: int
) -> None:
    points, sisters = (times * POINTS, 0) if grown == "points" else (POINTS, times * SISTERS)
    pack = made_up(LIFE, np.linspace(0, AGE, points))
    like = [made_up(life, np.arange(1.02 * life)) for life in np.linspace(600, 1400, sisters, dtype=int)]
    work = f"Forecast by `{method}`"
    found = race(
        f"{work}, {grown}", sisters or points, OURS, lambda: forecast(pack, END, like=like, method=method)
    )
    assert found.rul_low is not None
    assert found.rul_high is not None
    assert found.rul_low < LIFE - AGE < found.rul_high
    # The table of races shows only work that has a peer.
    if benchmark.stats:
        note(f"{work}, {points:,} points and {sisters} sisters", 1e3 * benchmark.stats.stats.median, "ms")
