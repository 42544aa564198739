import numpy as np
import pytest

from edgesoh.errors import ModelError
from edgesoh.life import filtering
from edgesoh.life.filtering import ResistanceModel, forecast_by_capacity, forecast_by_resistance, fused
from edgesoh.life.forecast import forecast
from edgesoh.life.history import History

END_AH = 80.0


def straight(cycle):
    return 100 - 0.02 * cycle  # ends at cycle 1,000


def kneed(cycle):
    return 100 - 0.004 * cycle - 16 * np.exp((np.minimum(cycle, 2000) - 1000) / 120)  # so does this


def history(curve, cycles, noise=0.05, seed=0):
    cycle = np.arange(1.0, cycles + 1)
    return History(cycle, curve(cycle) + np.random.default_rng(seed).normal(0, noise, cycles))


def resistive(cycles, growth=5e-4, seed=0):
    """Capacity is a line in a resistance that grows exponentially; by default it ends at cycle 1,000."""
    rng, cycle = np.random.default_rng(seed), np.arange(1.0, cycles + 1)
    grown = np.exp(growth * cycle)
    ohm = np.where(cycle % 5 == 0, 0.01 * grown * rng.normal(1, 0.005, cycles), np.nan)
    return History(cycle, 100 - 20 * (grown - 1) / np.expm1(0.5) + rng.normal(0, 0.05, cycles), ohm)


def lives(outlook):
    return outlook.rul_low, outlook.rul, outlook.rul_high


class Oracle:
    """Knows the curve, and claims an error that grows by `doubt` Ah a cycle."""

    def __init__(self, curve, doubt):
        self.curve, self.doubt = curve, doubt

    def predict(self, history, cycles):
        return self.curve(cycles), 0.05 + self.doubt * (cycles - history.cycle[-1])


@pytest.mark.parametrize("curve", [straight, kneed])
@pytest.mark.parametrize("cycles", [500, 700, 900])
def test_interval_holds_the_true_life(curve, cycles):
    low, rul, high = lives(forecast_by_capacity(history(curve, cycles), END_AH, ()))
    assert low < 1000 - cycles < high
    assert low < rul < high


def test_knee_is_followed_once_it_has_begun():
    assert forecast_by_capacity(history(kneed, 900), END_AH, ()).rul == pytest.approx(100, rel=0.25)


def test_straight_history_allows_for_a_knee_to_come():
    assert forecast_by_capacity(history(straight, 300), END_AH, ()).rul_low < 700 / 2


def test_pack_that_has_not_faded_has_no_latest_end():
    outlook = forecast_by_capacity(history(lambda cycle: 100 + 0 * cycle, 200), END_AH, ())
    assert outlook.rul_low > 100
    assert outlook.rul_high > 2000


def test_units_do_not_matter():
    pack = history(kneed, 800)
    scaled = forecast_by_capacity(History(8 * pack.cycle, pack.capacity_ah / 64), END_AH / 64, ())
    np.testing.assert_allclose(lives(scaled), 8 * np.array(lives(forecast_by_capacity(pack, END_AH, ()))))


def test_outliers_and_uneven_cycles_change_little():
    pack = history(straight, 800)
    kept = np.append(np.sort(np.random.default_rng(1).choice(799, 50, replace=False)), 799)
    spoilt = pack.capacity_ah[kept]
    spoilt[[7, 20, 33, -1]] = 40, 120, 60, 70
    found = forecast_by_capacity(History(pack.cycle[kept], spoilt), END_AH, ())
    assert found.rul == pytest.approx(forecast_by_capacity(pack, END_AH, ()).rul, rel=0.15)


def test_recovery_after_a_rest_is_not_taken_for_longer_life():
    def rested(cycle):
        return 100 - 0.25 * cycle + 2.5 * np.exp(-(cycle % 12) / 3)

    before, after = (
        59 + step + forecast_by_capacity(history(rested, 59 + step), END_AH, ()).rul for step in (0, 1)
    )
    assert abs(after - before) < 4  # the jump is worth 10 cycles of fade


def test_resistance_dates_the_end_through_its_line():
    low, rul, high = lives(forecast_by_resistance(resistive(500), END_AH, ()))
    assert low < 500 < high
    assert rul == pytest.approx(500, rel=0.15)


def test_sisters_give_the_line_to_a_pack_too_young_to_show_it():
    young = resistive(30, seed=3)
    young = History(young.cycle, np.full(30, 99.7), young.resistance_ohm)
    with pytest.raises(ModelError, match="has not risen"):
        forecast_by_resistance(young, END_AH, ())
    assert forecast_by_resistance(young, END_AH, [resistive(1000, seed=1)]).rul_low < 970


@pytest.mark.parametrize("ohm", [None, np.full(100, np.nan)])
def test_missing_resistance_is_explained(ohm):
    pack = history(straight, 100)
    with pytest.raises(ModelError, match="needs resistance_ohm"):
        forecast_by_resistance(History(pack.cycle, pack.capacity_ah, ohm), END_AH, ())


@pytest.mark.parametrize("curve", [straight, kneed])
def test_good_predictor_steers_the_filter(curve):
    pack = history(curve, 400)
    alone = forecast_by_capacity(pack, END_AH, ())
    together = fused(lambda _: Oracle(curve, 0.002))(pack, END_AH, ())
    assert together.rul == pytest.approx(600, rel=0.05)
    assert together.rul_high - together.rul_low < (alone.rul_high - alone.rul_low) / 3


def test_predictor_steers_the_resistance_model_too():
    def faster(cycle):
        return 100 - 20 * np.expm1(5e-4 * cycle) / np.expm1(0.5) - 0.015 * (cycle - 500)

    end = 500 + np.argmax(faster(np.arange(500, 1000)) <= END_AH)
    found = fused(lambda _: Oracle(faster, 0.001), ResistanceModel)(resistive(500), END_AH, ())
    assert 500 + found.rul == pytest.approx(end, abs=40)


@pytest.mark.parametrize("steps", [64, 512])
def test_fusion_keeps_the_predictors_doubt_however_many_steps_it_takes(steps, monkeypatch):
    monkeypatch.setattr(filtering.projection, "STEPS", steps)
    found = fused(lambda _: Oracle(straight, 0.003))(history(straight, 500), END_AH, ())
    edge = 1.645 * 0.003
    assert (found.rul_low, found.rul_high) == pytest.approx(
        (10 / (0.02 + edge), 10 / (0.02 - edge)), rel=0.12
    )


@pytest.mark.parametrize("doubt", [1e3, np.nan])
def test_predictor_that_knows_nothing_leaves_the_filter_alone(doubt):
    pack = history(kneed, 700)
    together = fused(lambda _: Oracle(straight, doubt))(pack, END_AH, ())
    assert together.rul == pytest.approx(forecast_by_capacity(pack, END_AH, ()).rul, rel=0.1)


@pytest.mark.parametrize(
    "method", ["particle", "resistance", "fused-nn", "fused-nf", "fused-rnf", "fused-sisters"]
)
def test_each_method_forecasts_by_name(method):
    sisters = [resistive(1200, growth, seed) for seed, growth in enumerate([4.5e-4, 5.2e-4, 5.6e-4], 1)]
    found = forecast(resistive(600), END_AH, like=sisters, method=method)
    assert found.rul_low < 400 < (found.rul_high or np.inf)
    assert found.rul_cycles == pytest.approx(400, rel=0.4)
    assert found.path_cycle[0] > 600
    assert (np.diff(found.path_ah, axis=1) >= 0).all()


@pytest.mark.parametrize("capacity", [[100] * 5, [90, 92, 94, 96, 98], [100, 99, 97, 92, 85]])
def test_shortest_histories_give_an_ordered_answer(capacity):
    low, rul, high = lives(
        forecast_by_capacity(History(np.arange(5.0), np.array(capacity, float)), END_AH, ())
    )
    assert 0 < low <= rul <= high
