import numpy as np
import pytest

from edgesoh.errors import ModelError
from edgesoh.life.arima import forecast_by_arima
from edgesoh.life.forecast import forecast
from edgesoh.life.history import History
from edgesoh.life.holt import forecast_by_holt
from tests.support.command import records, refusal

CYCLES = np.arange(1.0, 101)
WALK = 2 + np.cumsum(np.random.default_rng(0).normal(-0.002, 0.002, 100))


@pytest.mark.parametrize("method", [forecast_by_holt, forecast_by_arima])
@pytest.mark.parametrize("slope", [-0.001, 0.001])
def test_noisy_line_on_uneven_cycles_ends_where_the_line_does(method, slope):
    rng = np.random.default_rng(0)
    cycle = np.cumsum(rng.uniform(0.5, 3, 120))
    outlook = method(History(cycle, 2 + slope * cycle + rng.normal(0, 0.002, 120)), 2 + 400 * slope, [])
    assert outlook.rul == pytest.approx(400 - cycle[-1], rel=0.05)
    assert outlook.rul_low < outlook.rul < outlook.rul_high


def test_interval_of_a_drifting_walk_solves_its_quadratic():
    drift, spread = np.diff(WALK).mean(), 1.644854 * np.diff(WALK).std()
    expected = [np.roots([drift, side * spread, WALK[-1] - 1.6]).max() ** 2 for side in (-1, 0, 1)]
    found = forecast((CYCLES, WALK), 1.6, method="arima", order=(0, 1, 0))
    assert [found.rul_low, found.rul_cycles, found.rul_high] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("method", ["holt", "arima", "nn", "nf", "rnf"])
def test_flat_history_has_no_end(method):
    assert forecast((CYCLES, np.full(100, 2.0)), 1.6, method=method).rul_cycles is None


@pytest.mark.parametrize("order", [(1, 2), (1, 3, 1), (6, 1, 0), (1.5, 1, 1), (-1, 1, 1), "121"])
def test_impossible_order_is_refused(order):
    with pytest.raises(ModelError, match="such as 1,2,1"):
        forecast((CYCLES, WALK), 1.6, method="arima", order=order)


def test_order_too_large_for_the_history_is_refused():
    with pytest.raises(ModelError, match="needs 13 capacities"):
        forecast((CYCLES[:8], WALK[:8]), 1.6, method="arima", order=(5, 2, 5))


def test_command_takes_an_order_for_arima_only(tmp_path):
    path = tmp_path / "pack.csv"
    np.savetxt(path, np.column_stack([CYCLES, WALK]), delimiter=",", header="cycle,capacity_ah", comments="")
    words = "forecast", path, "--eol-ah", 1.6, "--order", "0,1,0", "--method"
    expected = (1.6 - WALK[-1]) / np.diff(WALK).mean()
    assert records(*words, "arima")[0]["rul_cycles"] == pytest.approx(expected, abs=0.01)
    assert "takes no order" in refusal(*words, "holt")
