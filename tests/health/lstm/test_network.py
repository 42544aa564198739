from dataclasses import fields

import numpy as np
import pytest
from scipy.special import expit

from edgesoh.health.lstm.network import Network
from edgesoh.health.lstm.trainer import Schedule, fit, squared_error

from support.networks import random_network


def test_forward_pass_follows_the_lstm_equations():
    network = random_network(steps=3, inputs=2, units=4, outputs=2)
    sequence = np.random.default_rng(1).normal(size=(3, 2))
    hidden = cell = np.zeros(4)
    for row in sequence:
        sums = network.input_weights @ row + network.recurrent_weights @ hidden + network.gate_bias
        admit, forget, emit, candidate = sums.reshape(4, 4)
        cell = expit(forget) * cell + expit(admit) * np.tanh(candidate)
        hidden = expit(emit) * np.tanh(cell)
    linear = network.linear_weights @ sequence.ravel() + network.linear_bias
    expected = network.head_weights @ hidden + network.head_bias + linear
    np.testing.assert_allclose(network.predict(sequence[None])[0], expected)


@pytest.mark.parametrize("name", [field.name for field in fields(Network)])
def test_gradient_matches_central_differences_under_dropout(name):
    rng = np.random.default_rng(2)
    network = random_network(steps=3, inputs=2, units=3, outputs=2)
    sequences, targets = rng.normal(size=(5, 3, 2)), rng.normal(size=(5, 2))
    keep = 2.0 * (rng.random((5, 3)) < 0.5)
    outputs, trace = network.forward(sequences, keep)
    gradient = network.backward(trace, squared_error(outputs, targets)[1])[name]

    values = getattr(network, name)
    numerical = np.empty_like(values)
    for index in np.ndindex(values.shape):
        original, losses = values[index], []
        for nudge in (1e-6, -1e-6):
            values[index] = original + nudge
            losses.append(squared_error(network.forward(sequences, keep)[0], targets)[0])
        values[index], numerical[index] = original, (losses[0] - losses[1]) / 2e-6
    assert np.abs(numerical).max() > 1e-4
    np.testing.assert_allclose(gradient, numerical, rtol=1e-5, atol=1e-8)


def test_scaling_multiplies_each_output():
    network, sequences = random_network(outputs=2), np.random.default_rng(0).normal(size=(3, 4, 5))
    factors = np.array([2.0, -0.5])
    np.testing.assert_allclose(
        network.scaled(factors).predict(sequences), network.predict(sequences) * factors
    )


def test_training_learns_what_needs_memory_and_no_line_can_fit():
    rng = np.random.default_rng(3)
    sequences = rng.uniform(-1, 1, (400, 3, 1))
    targets = np.abs(sequences[:, 0])
    start = Network.initial(3, 1, 12, 1, rng)
    schedule = Schedule(updates=500, learning_rate=0.03, frozen=("linear_weights",))
    trained = fit(start, sequences[:300], targets[:300], squared_error, schedule, rng)
    assert squared_error(trained.predict(sequences[300:]), targets[300:])[0] < 0.15 * np.var(targets)
    assert not trained.linear_weights.any()
    assert not start.head_weights.any()
