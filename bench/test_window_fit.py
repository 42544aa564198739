"""The growing-window fit: a whole series cut into segments, with each segment's line."""

from itertools import cycle

import numpy as np
import pytest

from bench.conftest import Race
from bench.peers.window_fit import NumpyWindowFit
from bench.scoreboard import OURS
from edgesoh.kernels.window_fit import MARGIN, WindowFit
from edgesoh.samples import Floats

USUAL = 100_000
NOISE = 0.01
THRESHOLD = MARGIN * NOISE**2


def zigzag(count: int, run: int) -> Floats:
    """Noisy straight runs of about `run` points, which rise and fall by turns."""
    random = np.random.default_rng(run)
    corners = np.cumsum([0, *random.uniform(0.5 * run, 1.5 * run, 2 * count // run)])
    heights = 4 + random.uniform(0.1, 0.3, len(corners)) * (-1) ** np.arange(len(corners))
    return np.asarray(np.interp(np.arange(count), corners, heights) + random.normal(0, NOISE, count))


@pytest.mark.parametrize("count", [USUAL, 10 * USUAL])
@pytest.mark.parametrize("who", [OURS, "numpy"])
@pytest.mark.parametrize("run", [200, 10_000])
def test_window_fit(race: Race, run: int, who: str, count: int) -> None:
    # Short series take turns, or the processor would learn where the cuts are, and keep the values in its cache.
    series, peer = zigzag(10 * USUAL, run).reshape(-1, count), NumpyWindowFit(count)
    turns = cycle(series)

    def ours() -> object:
        fit = WindowFit(THRESHOLD)
        return fit.push_all(next(turns)), fit.open

    def theirs() -> object:
        return peer.segments(next(turns), THRESHOLD)

    closed, expected = WindowFit(THRESHOLD).push_all(series[0]), peer.segments(series[0], THRESHOLD)
    np.testing.assert_allclose(closed.tolist(), expected[:-1], rtol=1e-7)
    assert 0.7 < len(expected) * run / count < 1.5

    work = f"Growing-window fit, segments of about {run:,}"
    race(work, count, who, ours if who == OURS else theirs, target=25 if count == USUAL else None)
