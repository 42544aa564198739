import numpy as np
import pytest

from edgesoh.life.predictors import learning
from edgesoh.life.predictors.feed_forward import FeedForward
from edgesoh.life.predictors.neuro_fuzzy import NeuroFuzzy

NETWORKS = pytest.mark.parametrize(
    "network", [FeedForward(5), NeuroFuzzy(5, False), NeuroFuzzy(5, True)], ids=["nn", "nf", "rnf"]
)


@NETWORKS
def test_jacobian_matches_finite_differences(network):
    rng = np.random.default_rng(0)
    parameters, inputs = rng.normal(size=len(network.start)), rng.normal(size=(6, 2, 5))
    differences = [
        learning.run(network, parameters + nudge, inputs)[0]
        - learning.run(network, parameters - nudge, inputs)[0]
        for nudge in 1e-6 * np.eye(len(parameters))
    ]
    expected = np.column_stack(differences) / 2e-6
    np.testing.assert_allclose(learning.run(network, parameters, inputs)[1], expected, atol=1e-7)
    assert np.abs(expected).max(axis=0).min() > 1e-6


@NETWORKS
def test_output_is_the_same_without_derivatives(network):
    rng = np.random.default_rng(0)
    parameters, inputs = rng.normal(size=len(network.start)), rng.normal(size=(6, 1, 5))
    memory = network.blank(1)
    for given in inputs:
        output, _, memory = network.step(parameters[None], given, memory, derive=False)
    assert output[0] == pytest.approx(learning.run(network, parameters, inputs)[0][-1])


@pytest.mark.parametrize("damped", [False, True])
def test_recursion_matches_batch_least_squares(damped):
    rng = np.random.default_rng(0)
    rows, targets, forgetting = rng.normal(size=(30, 4)), rng.normal(size=30), 0.95
    covariance, estimate = np.eye(4)[None].copy(), np.zeros(4)
    for turn, (row, target) in enumerate(zip(rows, targets, strict=True)):
        if damped:
            gain = learning.marquardt_step(covariance, row[None], forgetting, turn)
        else:
            gain = learning.least_squares_step(covariance, row[None], forgetting)
        estimate += gain[0] * (target - row @ estimate)
    weights = forgetting ** np.arange(29, -1, -1)
    curvature = rows.T @ (weights[:, None] * rows) + forgetting**30 * np.eye(4)
    if damped:
        curvature += learning.DAMPING * np.diag(np.bincount(np.arange(30) % 4, forgetting * weights))
    else:
        np.testing.assert_allclose(estimate, np.linalg.solve(curvature, rows.T @ (weights * targets)))
    np.testing.assert_allclose(covariance[0], np.linalg.inv(curvature))


@NETWORKS
def test_training_learns_a_curve_and_tuning_follows_a_change(network):
    inputs = np.random.default_rng(0).normal(size=(150, 2, 5))
    targets = np.abs(inputs[..., 0]) + 0.5 * inputs[..., 2]

    def error(parameters, wanted):
        return np.sqrt(np.mean((learning.run(network, parameters, inputs)[0] - wanted.ravel()) ** 2))

    weights = np.ones((150, 2))
    trained, curvature = learning.train(network, learning.Examples(inputs, targets, weights))
    assert error(trained, targets) < 0.25  # the best plane leaves 0.6
    tuned, _ = learning.tune(network, trained, curvature, learning.Examples(inputs, targets + 1, weights))[-1]
    assert error(tuned[0], targets + 1) < 0.5 * error(trained, targets + 1)
