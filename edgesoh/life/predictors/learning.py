"""Offline training by Levenberg-Marquardt, and online tuning by its recursive form and least squares."""

from dataclasses import dataclass

import numpy as np

from edgesoh.life.predictors.network import Memory, Network
from edgesoh.samples import Floats

ROUNDS = 15
DECAY = 1.0  # the pull of each parameter towards its start, in examples
DAMPING = 1.0  # added to one parameter's curvature at each online step
FORGETTING = 0.99


@dataclass(frozen=True, slots=True)
class Examples:
    """Indexed by step, then by sequence. Steps past a sequence's end have no weight."""

    inputs: Floats
    targets: Floats
    weights: Floats


def run(network: Network, parameters: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    """The output and its Jacobian, with a row for each step of each sequence."""
    if not network.recurrent:
        return network.step(parameters[None], inputs.reshape(-1, inputs.shape[2]), ())[:2]
    memory = network.blank(inputs.shape[1])
    outputs, jacobians = [], []
    for given in inputs:
        output, jacobian, memory = network.step(parameters[None], given, memory)
        outputs.append(output)
        jacobians.append(jacobian)
    return np.concatenate(outputs), np.concatenate(jacobians)


def train(network: Network, examples: Examples) -> tuple[Floats, Floats]:
    """The parameters, and the curvature of the squared error there."""
    used = examples.weights.ravel() > 0
    root, targets = np.sqrt(examples.weights.ravel()[used]), examples.targets.ravel()[used]
    identity = np.eye(len(network.start))

    def measure(parameters: Floats) -> tuple[float, Floats, Floats]:
        output, jacobian = run(network, parameters, examples.inputs)
        error, jacobian = root * (targets - output[used]), root[:, None] * jacobian[used]
        moved = parameters - network.start
        cost = float(error @ error + DECAY * moved @ moved)
        return cost, jacobian.T @ error - DECAY * moved, jacobian.T @ jacobian + DECAY * identity

    parameters, damping = network.start, 1.0
    cost, descent, curvature = measure(parameters)
    for _ in range(ROUNDS):
        trial = parameters + np.linalg.solve(curvature + damping * identity, descent)
        measured = measure(trial)
        if measured[0] >= cost:
            damping *= 8
            continue
        settled = measured[0] > 0.999 * cost
        parameters, damping, (cost, descent, curvature) = trial, damping / 3, measured
        if settled:
            break
    return parameters, curvature


def least_squares_step(covariance: Floats, regressors: Floats, forgetting: float) -> Floats:
    """Take one more row into each sequence's covariance, in place. Returns the gain on the error."""
    spread = np.einsum("bij,bj->bi", covariance, regressors)
    gain = spread / (forgetting + np.sum(spread * regressors, axis=1, keepdims=True))
    covariance -= gain[:, :, None] * spread[:, None, :]
    covariance /= forgetting
    return np.asarray(gain)


def marquardt_step(covariance: Floats, jacobian: Floats, forgetting: float, turn: int) -> Floats:
    """The same with damping, which goes to one parameter in turn so that no matrix is inverted."""
    damped = np.zeros_like(jacobian)
    damped[:, turn % jacobian.shape[1]] = np.sqrt(DAMPING)
    least_squares_step(covariance, damped, 1.0)
    return least_squares_step(covariance, jacobian, forgetting)


def tune(
    network: Network, trained: Floats, curvature: Floats, examples: Examples
) -> list[tuple[Floats, Memory]]:
    """Follow each sequence from the trained parameters. Returns the state before each step, and at the end."""
    sequences = examples.inputs.shape[1]
    split = len(trained) - network.linear
    nonlinear = np.tile(np.linalg.inv(curvature[:split, :split]), (sequences, 1, 1))
    linear = np.tile(np.linalg.inv(curvature[split:, split:]), (sequences, 1, 1))
    parameters, memory = np.tile(trained, (sequences, 1)), network.blank(sequences)
    states = [(parameters, memory)]
    for turn, given in enumerate(examples.inputs):
        output, jacobian, memory = network.step(parameters, given, memory)
        jacobian = jacobian * (examples.weights[turn, :, None] > 0)
        error = (examples.targets[turn] - output)[:, None]
        consequents = least_squares_step(linear, jacobian[:, split:], FORGETTING) * error
        # The premises answer only for what the consequents leave.
        error = error - np.sum(jacobian[:, split:] * consequents, axis=1, keepdims=True)
        premises = marquardt_step(nonlinear, jacobian[:, :split], FORGETTING, turn) * error
        parameters = parameters + np.hstack([premises, consequents])
        states.append((parameters, memory))
    return states
