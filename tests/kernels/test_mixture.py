"""Against the textbook forms, in numpy."""

import numpy as np
import pytest
from scipy import stats

from edgesoh.kernels.mixture import Ageing, Beliefs, update_one

PACES, SIZE = 3, 5


def random_beliefs(seed):
    rng = np.random.default_rng(seed)
    roots = rng.normal(0, 0.02, (2, PACES, SIZE, SIZE))
    mean = rng.normal([0.9, 0, 0, 0, 0], [0.03, 0.001, 1, 1, 1], (2, PACES, SIZE))
    return rng.dirichlet(np.ones(2 * PACES)).reshape(2, PACES), mean, roots @ roots.swapaxes(-1, -2)


def merged(*parts):
    weight, mean, covariance = map(np.array, zip(*parts, strict=True))
    share = weight / weight.sum(axis=0)
    middle = np.einsum("k...,k...i->...i", share, mean)
    spread = covariance + np.einsum("...i,...j->...ij", mean - middle, mean - middle)
    return weight.sum(axis=0), middle, np.einsum("k...,k...ij->...ij", share, spread)


def assert_holds(beliefs, expected):
    for found, wanted in zip(beliefs.arrays(), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-10, atol=1e-16)


@pytest.mark.parametrize("seed", range(3))
def test_ageing_is_a_linear_step_with_noise(seed):
    weight, mean, covariance = random_beliefs(seed)
    paces, sigmas = np.array([1e-3, 2e-3, 4e-3]), np.array([5e-4, 1e-3, 3e-3])
    moves = np.random.default_rng(seed).dirichlet(np.ones(PACES), PACES)
    beliefs = Beliefs(weight, mean, covariance)
    beliefs.age(Ageing(paces, sigmas, moves, trend_memory=400, pace_memory=500, bias_memory=0.25), 60, 40)

    reach, faded = 400 * (1 - np.exp(-40 / 400)), 1 - np.exp(-60 / 500)
    kept = np.exp([0, -60 / 400, *[-abs(np.sum(weight * mean[..., 1])) * reach / 0.25] * 3])
    step = np.diag(kept)
    step[0, 1] = reach
    noise = np.tile(np.diag(1 - kept**2), (PACES, 1, 1))
    noise[:, :2, :2] = np.multiply.outer(
        (1 - kept[1] ** 2) * sigmas**2, [[reach**2 / 3, reach / 2], [reach / 2, 1]]
    )
    noise[:, 0, 0] += 60 * paces**2
    weight = (1 - faded) * weight + faded * np.outer([1, 0], weight.sum(axis=0) @ moves)
    assert_holds(beliefs, (weight, mean @ step.T, step @ covariance @ step.T + noise))


@pytest.mark.parametrize("seed", range(3))
def test_hearing_merges_a_kalman_update_with_an_outlier(seed):
    weight, mean, covariance = random_beliefs(seed)
    reads, beliefs = np.array([1, 0, 0.02, 0, -0.01]), Beliefs(weight, mean, covariance)
    beliefs.hear(reads.tolist(), 0.8, 1e-4, 0.97, 0.06)

    total = reads @ covariance @ reads + 1e-4
    gain = covariance @ reads / total[..., None]
    updated = (
        0.97 * weight * stats.norm(mean @ reads, np.sqrt(total)).pdf(0.8),
        mean + gain * (0.8 - mean @ reads)[..., None],
        (np.eye(SIZE) - gain[..., None] * reads) @ covariance,
    )
    weight, mean, covariance = merged(updated, (0.06 * weight, mean, covariance))
    assert_holds(beliefs, (weight / weight.sum(), mean, covariance))


@pytest.mark.parametrize("seed", range(3))
def test_a_jump_joins_the_rival_and_the_heavier_leads(seed):
    arrays = random_beliefs(seed)
    beliefs = Beliefs(*arrays)
    beliefs.branch(0.78, 0.12, 0.3)
    beliefs.settle()

    leader, rival = zip(*arrays, strict=True)
    widened = leader[2].copy()
    widened[:, 0, 0] += np.maximum(np.abs(0.78 - leader[1][:, 0]), 0.12) ** 2
    rival = merged(rival, (0.3 * leader[0], leader[1], widened))
    order = np.argsort([-leader[0], -rival[0]], axis=0)
    assert_holds(beliefs, [np.array(pair)[order, range(PACES)] for pair in zip(leader, rival, strict=True)])


@pytest.mark.parametrize("surprise", [0.01, 5.0])
def test_lone_update_is_bayes_rule_with_a_large_surprise_taken_for_noise(surprise):
    _, mean, covariance = (each[0, 0] for each in random_beliefs(0))
    reads = np.array([1, 0, 0.02, 0, -0.01])
    value, variance = reads @ mean + surprise, max(1e-4, surprise**2 / 9 - reads @ covariance @ reads)
    after = np.linalg.inv(np.linalg.inv(covariance) + np.outer(reads, reads) / variance)
    expected = after @ (np.linalg.solve(covariance, mean) + reads * value / variance)
    update_one(mean, covariance, reads, value, 1e-4, 3)
    assert mean == pytest.approx(expected)
    assert covariance == pytest.approx(after)


def test_wrong_shapes_and_steps_out_of_turn_are_refused():
    weight, mean, covariance = random_beliefs(0)
    with pytest.raises(ValueError, match="a leader and a rival"):
        Beliefs(weight, mean[..., :4].copy(), covariance)
    beliefs = Beliefs(weight, mean, covariance)
    with pytest.raises(ValueError, match="5 entries"):
        beliefs.hear([1.0], 0.9, 1e-4, 1, 0)
    with pytest.raises(ValueError, match="take turns"):
        beliefs.settle()
