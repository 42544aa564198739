import numpy as np
import pytest
from scipy import optimize, stats

from edgesoh.health.mixture import Mixture
from edgesoh.health.source import Evidence
from edgesoh.health.tracker import Tracker, Wear


def offer(tracker, **evidence):
    tracker.age(Wear(cycles=1, days=1))
    tracker.update(evidence)
    return tracker.belief()


def settled(soh=0.9, count=40):
    tracker, rng = Tracker(1.0), np.random.default_rng(0)
    for _ in range(count):
        offer(tracker, count=Evidence(soh + rng.normal(0, 0.003), 0.004))
    return tracker


def width(belief):
    return belief.high - belief.low


def test_a_trend_carried_past_nothing_does_not_deafen_the_tracker():
    tracker = Tracker(1.0)
    for cycle in range(15):
        offer(tracker, count=Evidence(1 - 0.01 * cycle, 0.004))
    tracker.age(Wear(days=5000))
    beliefs = [offer(tracker, count=Evidence(0.7, 0.004)) for _ in range(2)]
    assert beliefs[0].soh > 0.5
    assert beliefs[1].soh == pytest.approx(0.7, abs=0.02)


def test_there_is_no_belief_before_the_first_evidence():
    assert Tracker(1.0).belief() is None


def test_the_first_belief_is_the_first_evidence_with_its_whole_error():
    belief = offer(Tracker(2.0), lstm=Evidence(1.8, 0.06, {"lstm": 0.08}))
    assert belief == pytest.approx(stats.norm(0.9, 0.05).ppf([0.05, 0.5, 0.95]), abs=0.002)


@pytest.mark.parametrize(("fade", "noise"), [(0.0001, 0.02), (0.0005, 0.01), (0.003, 0.03), (0.003, 0.004)])
def test_intervals_cover_the_truth_and_beat_a_single_offer(fade, noise):
    rng, covered, errors = np.random.default_rng(1), [], []
    for _ in range(4):
        tracker = Tracker(1.0)
        for true in 1 - np.cumsum(rng.normal(fade, fade, 100)):
            belief = offer(tracker, any=Evidence(true + rng.normal(0, noise), noise))
            covered.append(belief.low <= true <= belief.high)
            errors.append(belief.soh - true)
    assert np.mean(covered) >= 0.85
    assert np.std(errors) < 0.8 * noise


@pytest.mark.parametrize("outlier", [0.05, 0.6, 0.85, 1.4])
def test_one_outlier_does_not_move_the_estimate(outlier):
    tracker = settled()
    assert offer(tracker, count=Evidence(outlier, 0.004)).soh == pytest.approx(0.9, abs=0.006)
    after = offer(tracker, count=Evidence(0.9, 0.004))
    assert after.soh == pytest.approx(0.9, abs=0.004)
    assert width(after) < 0.02


@pytest.mark.parametrize("new_soh", [0.85, 0.75, 0.4])
def test_a_real_drop_is_followed_once_it_is_confirmed(new_soh):
    tracker = settled()
    beliefs = [offer(tracker, count=Evidence(new_soh, 0.004)) for _ in range(12)]
    assert [belief.soh for belief in beliefs[2:]] == pytest.approx([new_soh] * 10, abs=0.01)


def test_the_interval_widens_with_use_and_faster_in_a_gap():
    tracker = settled()
    later = [Wear(), Wear(days=30), Wear(days=30, unseen_days=30), Wear(days=300, unseen_days=300)]
    assert (np.diff([width(tracker.belief(wear)) for wear in later]) > 0.0005).all()


def test_a_bias_does_not_average_away():
    tracker = Tracker(1.0)
    beliefs = [offer(tracker, lstm=Evidence(0.9, 0.01, {"lstm": 0.03})) for _ in range(100)]
    assert width(beliefs[-1]) > 2 * 1.6 * 0.03


def test_counts_correct_a_sources_bias_for_later():
    tracker, biased = Tracker(1.0), Evidence(0.94, 0.005, {"lstm": 0.03})
    for _ in range(3):
        offer(tracker, count=Evidence(0.9, 0.004), lstm=biased)
    beliefs = [offer(tracker, lstm=biased) for _ in range(50)]
    assert beliefs[-1].soh == pytest.approx(0.9, abs=0.005)
    assert tracker.rests_on["lstm"] > 0.9


def test_sources_that_share_a_phase_count_as_one():
    same = Evidence(0.9, 0.02)
    assert offer(Tracker(1.0), a=same, b=same, c=same) == pytest.approx(
        offer(Tracker(1.0), a=same), abs=0.002
    )


def test_an_absurd_offer_leaves_the_belief_finite():
    assert offer(settled(), count=Evidence(1e6, 0.004)).soh == pytest.approx(0.9, abs=0.006)


def test_quantiles_of_a_mixture_match_scipy():
    weight, means, sigmas = np.array([0.8, 0.2]), np.array([0.9, 0.7]), np.array([0.01, 0.03])
    covariance = sigmas[:, None, None, None] ** 2 * np.eye(2)
    beliefs = Mixture(weight[:, None], means[:, None, None] * [1.0, 0.0], covariance).working_copy()
    levels = (0.05, 0.5, 0.95)
    expected = [
        optimize.brentq(lambda x, p=level: weight @ stats.norm(means, sigmas).cdf(x) - p, 0, 2)
        for level in levels
    ]
    assert beliefs.quantiles(levels, 0.0) == pytest.approx(expected, abs=5e-4)
