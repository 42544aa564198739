"""The public `forecast`, on made-up packs whose end is known."""

import numpy as np
import pytest

import edgesoh
from edgesoh.life.cleaning import gather
from edgesoh.life.curves import interval_means
from edgesoh.life.history import History
from edgesoh.life.sisters import SisterMatch


def pack(life, until, knee=0.6, noise=0.05, size=1.0, seed=0):
    """200 points of a pack that falls from 100 to 80 Ah at `life`; `knee` is the share lost in a late bend."""
    cycle = np.linspace(0, until * life, 200)
    fade = (1 - knee) * cycle / life + knee * (cycle / life) ** 6
    return cycle, size * (100 - 20 * fade + np.random.default_rng(seed).normal(0, noise, len(cycle)))


def sisters(until=1.05, **how):
    return [pack(life, until, seed=life, **how) for life in range(700, 1400, 80)]


def answer(found):
    return found.rul_low, found.rul_cycles, found.rul_high


@pytest.mark.parametrize("knee", [0.0, 0.4, 0.8])
@pytest.mark.parametrize("until", [0.3, 0.6, 0.9])
def test_alone_the_interval_holds_the_true_end(knee, until):
    found = edgesoh.forecast(pack(1000, until, knee), 80)
    assert found.rul_low < 1000 * (1 - until) < found.rul_high


@pytest.mark.parametrize("method", ["blend", "sisters"])
def test_sisters_foretell_a_knee(method):
    found = edgesoh.forecast(pack(1000, 0.4), 80, like=sisters(), method=method)
    assert found.rul_cycles == pytest.approx(600, rel=0.1)
    assert found.rul_low < 600 < found.rul_high < 1200


@pytest.mark.parametrize("with_sisters", [False, True])
def test_units_of_cycles_and_capacity_do_not_matter(with_sisters):
    def lives(per_cycle, per_ah):
        packs = [
            (per_cycle * cycle, per_ah * ah) for cycle, ah in [pack(1000, 0.5), *sisters() * with_sisters]
        ]
        return np.array(answer(edgesoh.forecast(packs[0], 80 * per_ah, like=packs[1:]))) / per_cycle

    np.testing.assert_allclose(lives(8, 1 / 64), lives(1, 1), rtol=1e-3)


@pytest.mark.parametrize(("how", "tolerance"), [({"size": 0.02}, 0.1), ({"until": 0.85}, 0.2)])
def test_sisters_of_another_size_or_not_yet_ended_still_teach(how, tolerance):
    found = edgesoh.forecast(pack(1000, 0.4), 80, like=sisters(**how))
    assert found.rul_cycles == pytest.approx(600, rel=tolerance)


def test_young_sisters_and_the_packs_own_history_teach_nothing():
    own = pack(1000, 0.7)
    assert answer(edgesoh.forecast(own, 80, like=[own, *sisters(0.05)])) == answer(edgesoh.forecast(own, 80))


def test_a_pack_unlike_its_sisters_is_not_given_their_life():
    found = edgesoh.forecast(pack(20000, 0.5, knee=0), 80, like=sisters())
    assert found.rul_low < 10000 < found.rul_high


@pytest.mark.parametrize("counted_from_new", [True, False])
def test_a_pack_first_seen_late_is_placed_in_its_sisters_lives(counted_from_new):
    cycle, capacity = (each[130:] for each in pack(1000, 0.8))
    found = edgesoh.forecast((cycle - (0 if counted_from_new else cycle[0]), capacity), 80, like=sisters())
    assert found.rul_cycles == pytest.approx(200, rel=0.25)


@pytest.mark.parametrize("like", [[], [pack(life, 1.05, knee=0) for life in (3500, 4200, 4500)]])
@pytest.mark.parametrize("until", [0.002, 0.02, 0.1])
def test_a_young_pack_is_not_written_off(until, like):
    found = edgesoh.forecast(pack(4000, until, knee=0, noise=0.002), 80, like=like)
    assert found.rul_low < 4000 * (1 - until)
    assert found.rul_high is None or found.rul_high > 4000 * (1 - until)
    assert found.rul_cycles is None or found.rul_cycles > 800


def test_no_fade_gives_no_date():
    found = edgesoh.forecast((np.arange(50), np.full(50, 100.0)), 80)
    assert (found.rul_cycles, found.rul_high) == (None, None)
    assert "too little" in found.reason


def test_order_repeats_and_outliers_do_not_move_the_forecast():
    cycle, capacity = pack(1000, 0.7)
    spoilt = capacity.copy()
    spoilt[[0, 50, 120, 150, -1]] = [60, 0, 130, np.nan, 70]
    rows = np.random.default_rng(0).permutation([*range(200), 30, 31])
    found = edgesoh.forecast((cycle[rows], spoilt[rows]), 80)
    assert found.rul_cycles == pytest.approx(edgesoh.forecast((cycle, capacity), 80).rul_cycles, rel=0.1)


def test_a_test_long_after_the_others_is_no_outlier():
    cycle, capacity = pack(1000, 0.1, knee=0)
    found = edgesoh.forecast((np.append(cycle, 800), np.append(capacity, 84)), 80)
    assert (found.last_cycle, found.capacity_ah) == (800, 84)
    assert found.rul_low < 200 < found.rul_high


@pytest.mark.parametrize("last_cycle", [52, 200])
def test_a_history_that_fits_no_shape_still_gets_a_wide_interval(last_cycle):
    cycle = np.arange(1, 16)
    found = edgesoh.forecast((np.append(cycle, last_cycle), np.append(100 - cycle, 84.5)), 80)
    assert found.rul_high is None or found.rul_high > 1.5 * found.rul_low


@pytest.mark.parametrize("since_rest", [0, 2, 8])
def test_recovery_after_a_rest_is_not_taken_for_new_life(since_rest):
    cycle, capacity = pack(1000, 0.7, knee=0)
    rested = capacity + 1.5 * np.exp(-((np.arange(200) - 199 + since_rest) % 40) / 3)
    assert edgesoh.forecast((cycle, rested), 80).rul_cycles == pytest.approx(300, rel=0.35)


@pytest.mark.parametrize("like", [[], sisters()])
def test_the_last_cycles_count_down_to_zero(like):
    assert 0 < edgesoh.forecast(pack(1000, 0.995, noise=0), 80, like=like).rul_cycles < 15
    assert answer(edgesoh.forecast(pack(1000, 1.01, noise=0), 80, like=like)) == (0, 0, 0)


@pytest.mark.parametrize("method", ["blend", "sisters"])
def test_the_median_path_reaches_the_end_when_the_forecast_says(method):
    found = edgesoh.forecast(pack(1000, 0.6), 80, like=sisters(), method=method)
    assert np.interp(600 + found.rul_cycles, found.path_cycle, found.path_ah[:, 1]) == pytest.approx(
        80, abs=0.3
    )
    assert (np.diff(found.path_ah, axis=1) >= 0).all()


def test_sister_match_predicts_the_capacity_to_come():
    history, others = gather(pack(1000, 0.5), sisters())
    mean, sd = SisterMatch(others).predict(history, np.array([600.0, 1000.0]))
    assert (np.abs(mean - [100 - 4.8 - 12 * 0.6**6, 80]) < sd).all()
    assert sd[0] < 1 < sd[1]


def test_interval_means_integrate_between_uneven_points():
    history = History(np.array([0.0, 1.0, 5.0]), np.array([4.0, 2.0, 1.0]))
    np.testing.assert_allclose(interval_means(history, np.array([0, 0.5, 3, 5])), [3.5, 1.9, 1.25])


def test_only_conditions_that_every_history_has_are_kept(tmp_path):
    (tmp_path / "a.csv").write_text("cycle,capacity_ah,temperature_c,depth\n1,2,20,1\n2,2,,1\n3,2,30,1\n")
    (tmp_path / "b.csv").write_text("cycle,capacity_ah,temperature_c\n1,2,40\n")
    history, (sister,) = gather(tmp_path / "a.csv", [tmp_path / "b.csv"])
    assert (history.conditions.tolist(), sister.conditions.tolist()) == ([[20], [25], [30]], [[40]])


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([2.0, 1.9, 1.8], "pair of arrays"),
        (([1, 2], [2.0]), "one length"),
        (([1, np.nan], [2.0, 1.9]), "index 1"),
        (([], []), "no cycle has a capacity"),
        ((np.arange(40) % 20, np.linspace(2, 1.7, 40)), "does not restart"),
    ],
)
def test_bad_arrays_are_refused(history, message):
    with pytest.raises(edgesoh.EdgesohError, match=message):
        edgesoh.forecast(history, 1.6)


def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(edgesoh.EdgesohError, match="choose from blend"):
        edgesoh.forecast(pack(1000, 0.5), 80, method="oracle")
