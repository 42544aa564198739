from dataclasses import replace

import numpy as np
import pytest

from edgesoh.errors import ModelError
from edgesoh.life.history import History
from edgesoh.life.predictors import PREDICTORS, alone

EACH = pytest.mark.parametrize("make", PREDICTORS.values(), ids=PREDICTORS)


def ageing(life, seed=0, until=1.1, change=-0.2):
    """Changes by `change` at `life`, ever faster, and is measured at uneven cycles."""
    rng = np.random.default_rng(seed)
    age = np.sort(rng.uniform(0, until, 150))
    return History(life * age, 2 * (1 + change * (0.3 * age + 0.7 * age**3)) + rng.normal(0, 0.001, 150))


@EACH
@pytest.mark.parametrize(("life", "change"), [(100, -0.2), (2000, 0.5)])
def test_bend_to_come_is_learnt_from_sisters(make, life, change):
    sisters = [ageing(life * part, seed, change=change) for seed, part in enumerate([0.8, 0.9, 1.1, 1.2])]
    pack = ageing(life, 9, 0.5, change)
    outlook = alone(make)(pack, 2 * (1 + change), sisters)
    # The present slope would put the end at 1.42 of the life.
    assert pack.cycle[-1] + outlook.rul == pytest.approx(life, rel=0.1)
    assert outlook.rul_low < life - pack.cycle[-1] < outlook.rul_high


@EACH
def test_a_history_shorter_than_a_step_ages_like_its_sisters(make):
    cycle = np.arange(260.0)
    sisters = [History(cycle, 2 - fade * cycle) for fade in (0.0018, 0.002, 0.0022)]
    assert alone(make)(History(cycle[:5], 2 - 0.002 * cycle[:5]), 1.6, sisters).rul == pytest.approx(
        196, rel=0.15
    )


@EACH
def test_own_past_serves_without_sisters(make):
    cycle = np.arange(200.0)
    pack = History(cycle, 2 - 0.001 * cycle + np.random.default_rng(0).normal(0, 0.002, 200))
    outlook = alone(make)(pack, 1.6, [])
    assert outlook.rul == pytest.approx(201, rel=0.15)
    assert outlook.rul == alone(make)(pack, 1.6, []).rul


@EACH
def test_conditions_steer_the_forecast(make):
    def cell(celsius):
        return History(np.arange(len(celsius)) + 1.0, 2 - np.cumsum(celsius) * 3e-5, None, celsius[:, None])

    rng = np.random.default_rng(0)
    predictor = make([cell(np.repeat(rng.uniform(15, 45, 10), 40)) for _ in range(8)])
    pack = cell(np.full(200, 30.0))
    lost = []
    for celsius in (20.0, 40.0):
        told = replace(pack, conditions=np.where(pack.cycle > 160, celsius, 30.0)[:, None])
        lost.append(pack.capacity_ah[-1] - predictor.predict(told, np.array([300.0]))[0][0])
    assert lost == pytest.approx([0.06, 0.12], abs=0.02)  # blind to the temperature, both would be 0.09


@EACH
def test_back_tested_error_grows_and_holds_for_new_packs(make):
    lives = np.random.default_rng(0).uniform(400, 600, 24)
    predictor = make([ageing(life, seed) for seed, life in enumerate(lives[:12])])
    scores = []
    for seed, life in enumerate(lives[12:], 12):
        mean, deviation = predictor.predict(ageing(life, seed, 0.5), life * np.array([0.6, 1.0]))
        assert deviation[1] > 2 * deviation[0]
        scores.append((mean[1] - 1.6) / deviation[1])
    assert 0.3 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_conditions_of_another_shape_are_refused():
    predictor = PREDICTORS["nf"]([replace(ageing(100), conditions=np.ones((150, 2)))])
    with pytest.raises(ModelError, match="same columns"):
        predictor.predict(replace(ageing(100, 1), conditions=np.ones((150, 1))), np.array([200.0]))


@pytest.mark.parametrize(("name", "points"), [("nn", 6), ("rnf", 7), ("nf", 9)])
def test_shortest_histories_give_a_forecast(name, points):
    make = PREDICTORS[name]
    for seed in range(3):
        short = History(np.arange(float(points)), np.random.default_rng(seed).normal(2, 0.01, points))
        for sisters in ([], [short], [ageing(2000), short]):
            assert np.isfinite(make(sisters).predict(short, np.array([20.0]))).all()
