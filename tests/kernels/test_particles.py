import copy
import pickle

import numpy as np
import pytest

from edgesoh.kernels import particles as kernel
from edgesoh.kernels.particles import BEND, LEVEL, RATE, RECOVERY, Motion, Particles

BUSY = Motion(kernel.KNEE, 0.01, 0.1, 0.2, 0.01, 0.02, 0.1, 0.05, 0.3)


def scattered(count=1000, seed=0):
    particles = Particles(count, seed)
    particles.scatter(LEVEL, 1.0, 0.1)
    particles.scatter(RATE, -0.01, 0.002)
    return particles


@pytest.mark.parametrize(("count", "tolerance"), [(1000, 0.15), (50_000, 0.03)])
def test_linear_gaussian_case_agrees_with_the_kalman_filter(count, tolerance):
    rng = np.random.default_rng(1)
    level_noise, rate_noise, noise = 0.05, 0.01, 0.2
    particles, motion = Particles(count, 1), Motion(kernel.LINEAR, level_noise, rate_noise)
    particles.scatter(LEVEL, 5.0, 0.5)
    particles.scatter(RATE, 0.0, 0.05)
    mean, covariance, truth = np.array([5.0, 0.0]), np.diag([0.5, 0.05]) ** 2, np.array([5.2, -0.03])
    errors, spreads = [], []
    for dt in rng.uniform(0.2, 3.0, 100):
        move, step = np.array([[1, dt], [0, 1]]), np.sqrt(dt) * np.array([level_noise, rate_noise])
        truth = move @ truth + rng.normal(0, step)
        measured = truth[0] + rng.normal(0, noise)
        mean, covariance = move @ mean, move @ covariance @ move.T + np.diag(step**2)
        gain = covariance[0] / (covariance[0, 0] + noise**2)
        mean, covariance = mean + gain * (measured - mean[0]), covariance - np.outer(gain, covariance[0])

        particles.advance(motion, dt)
        assert particles.observe(measured, noise) == kernel.USED
        deviation = np.sqrt(np.diag(covariance))
        errors.append(([particles.mean(LEVEL), particles.mean(RATE)] - mean) / deviation)
        spreads.append(particles.states[:2].std(axis=1) / deviation - 1)
    assert np.sqrt(np.mean(np.square(errors), axis=0)).max() < tolerance
    assert np.sqrt(np.mean(np.square(spreads), axis=0)).max() < tolerance / 2


def test_growth_is_exponential():
    particles, rates = Particles(999), np.linspace(-10, 10, 999)
    particles.states[LEVEL], particles.states[RATE] = 0.02, rates
    particles.advance(Motion(kernel.GROWTH), 2.5)
    np.testing.assert_allclose(particles.states[LEVEL], 0.02 * np.exp(2.5 * rates), rtol=3e-5)


def test_knee_follows_its_closed_form_over_uneven_steps():
    particles, steps = Particles(3), np.random.default_rng(0).uniform(0, 2, 500)
    particles.states[:] = [[1.0], [-1e-4], [0.005], [0.1]]
    for dt in steps:
        particles.advance(Motion(kernel.KNEE, rest_decay=0.01), dt)
    grown = np.exp(0.005 * steps.sum())
    expected = [1 - 1e-4 * (grown - 1) / 0.005, -1e-4 * grown, 0.005, 0.1 * np.exp(-0.01 * steps.sum())]
    np.testing.assert_allclose(particles.states[:, 0], expected, rtol=1e-3)


def test_noises_are_independent_and_grow_with_the_root_of_time():
    particles, drawn = Particles(50_000), []
    for _ in range(3):
        particles.states[:] = 0
        particles.advance(Motion(kernel.LINEAR, 0.5, 0.5), 4.0)
        drawn += [*particles.states[:2].copy(), np.roll(particles.states[0], 1)]
    np.testing.assert_allclose(np.mean(drawn, axis=1), 0, atol=0.02)
    np.testing.assert_allclose(np.cov(drawn), np.eye(9), atol=0.02)


def test_knees_and_rests_come_at_their_hazards():
    particles = Particles(50_000)
    motion = Motion(kernel.KNEE, bend_hazard=0.1, bend_mean=5, bend_spread=1, rest_hazard=0.3, rest_gain=2)
    particles.advance(motion, 2.0)
    bends, rests = particles.states[BEND], particles.states[RECOVERY]
    assert np.mean(bends != 0) == pytest.approx(1 - np.exp(-0.2), abs=0.01)
    assert (bends[bends != 0].mean(), bends[bends != 0].std()) == pytest.approx((5, 1), abs=0.05)
    assert rests.mean() == pytest.approx(1 - np.exp(-0.6), abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 7, 256, 1001])
def test_resampling_gives_each_particle_its_share_to_within_one(count):
    for seed in range(20):
        particles = scattered(count, seed)
        particles.states[RATE] = np.arange(count)
        levels = particles.states[LEVEL].copy()
        weights = np.exp(-0.5 * ((levels.astype(float) - 1.05) / 0.03) ** 2)
        particles.observe(1.05, 0.03)
        parents = particles.states[RATE].astype(int)
        assert np.abs(np.bincount(parents, minlength=count) - count * weights / weights.sum()).max() < 1.001
        np.testing.assert_array_equal(particles.states[LEVEL], levels[parents])


def test_nearest_particle_survives_when_every_weight_would_underflow():
    particles = scattered()
    nearest = particles.states[LEVEL].max()
    assert particles.observe(50.0, 1e-4) == kernel.USED
    assert (particles.states[LEVEL] == nearest).all()


@pytest.mark.parametrize(("measured", "noise"), [(np.nan, 1), (np.inf, 1), (1, 0), (1, -1), (1, np.nan)])
def test_unusable_measurement_changes_nothing(measured, noise):
    particles = scattered()
    before = pickle.dumps(particles)
    assert particles.observe(measured, noise) == kernel.SKIPPED
    assert pickle.dumps(particles) == before


def test_outliers_are_ignored_until_three_in_a_row_agree():
    particles = scattered()
    before = particles.states.copy()
    assert {particles.observe(value, 0.01, 4) for value in (9, -9, 9, -9, 3, 3)} == {kernel.OUTLIER}
    np.testing.assert_array_equal(particles.states, before)
    assert particles.observe(3, 0.01, 4) == kernel.MOVED
    assert particles.mean(LEVEL) == pytest.approx(3)


@pytest.mark.parametrize("law", [kernel.LINEAR, kernel.GROWTH, kernel.KNEE])
def test_states_stay_finite_under_extreme_input(law):
    rng, particles = np.random.default_rng(2), scattered(37)
    sizes = [0, 1e-44, 1e-20, 1, 1e20, 3e38]
    for _ in range(500):
        particles.advance(Motion(law, *rng.choice(sizes, 8)), rng.choice(sizes))
        particles.observe(rng.choice(sizes) * rng.choice([-1, 1]), rng.choice(sizes), rng.choice(sizes[1:]))
        assert np.isfinite(particles.states).all()


@pytest.mark.parametrize("restore", [copy.copy, copy.deepcopy, lambda kept: pickle.loads(pickle.dumps(kept))])
def test_restored_filter_goes_on_exactly(restore):
    def run(particles, motion, values):
        for value in values:
            particles.advance(motion, 0.7)
            particles.observe(value, 0.02, 4)
        return particles.states

    original = scattered()
    run(original, BUSY, [1.0, 0.99, 5, 5])
    restored = restore(original)
    later = [5, 4.99, 4.98]
    np.testing.assert_array_equal(run(restored, restore(BUSY), later), run(original, BUSY, later))


def test_seed_decides_the_draws():
    np.testing.assert_array_equal(scattered(seed=3).states, scattered(seed=3).states)
    assert abs(np.corrcoef([scattered(seed=seed).states[LEVEL] for seed in (3, 4)])[0, 1]) < 0.1


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Particles(0),
        lambda: Particles(10**7),
        lambda: Motion(9),
        lambda: Motion(kernel.KNEE, level_noise=np.nan),
        lambda: Particles().advance(BUSY, -1),
        lambda: Particles().scatter(4, 0, 1),
        lambda: Particles().mean(-1),
        lambda: Particles().observe(1, 1, 0),
        lambda: Particles(5).__setstate__(Particles(6).__reduce__()[2]),
    ],
)
def test_impossible_arguments_are_refused(misuse):
    with pytest.raises(ValueError, match="not"):
        misuse()
