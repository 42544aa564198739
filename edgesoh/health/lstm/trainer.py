"""RMSprop with dropout and momentum, for any shape of network and any loss."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from edgesoh.health.lstm.network import Network
from edgesoh.samples import Floats

# From outputs and targets to the batch's mean loss and its gradient for the outputs.
Loss: TypeAlias = Callable[[Floats, Floats], tuple[float, Floats]]

_MEMORY = 0.9  # of RMSprop's running mean square


@dataclass(frozen=True)
class Schedule:
    updates: int
    batch: int = 32
    learning_rate: float = 3e-3  # falls to zero along a half cosine
    dropout: float = 0.2
    weight_decay: float = 0.0
    momentum: float = 0.0
    precision: str = "float64"  # float32 is faster
    frozen: tuple[str, ...] = ()  # fields of the network that keep their values


def squared_error(outputs: Floats, targets: Floats) -> tuple[float, Floats]:
    errors = outputs - targets
    return float(np.mean(errors**2)), 2 * errors / errors.size


def fit(
    start: Network,
    sequences: Floats,
    targets: Floats,
    loss: Loss,
    schedule: Schedule,
    rng: np.random.Generator,
    progress: Callable[[float], None] = lambda _: None,
) -> Network:
    """A trained copy of `start`. `progress` is told the share of the work done."""
    network, sequences = start.astype(schedule.precision), sequences.astype(schedule.precision)
    velocities: dict[str, Floats] = {}
    mean_squares: dict[str, Floats] = {}
    for update in range(schedule.updates):
        rows = rng.integers(len(sequences), size=schedule.batch)
        keep = (rng.random((schedule.batch, network.units)) >= schedule.dropout) / (1 - schedule.dropout)
        outputs, trace = network.forward(sequences[rows], keep.astype(schedule.precision))
        d_outputs = loss(outputs, targets[rows])[1].astype(schedule.precision)
        rate = schedule.learning_rate * (1 + math.cos(math.pi * update / schedule.updates)) / 2
        for name, gradient in network.backward(trace, d_outputs).items():
            if name in schedule.frozen:
                continue
            square = gradient**2
            mean_squares[name] = _MEMORY * mean_squares.get(name, square) + (1 - _MEMORY) * square
            step = gradient / (np.sqrt(mean_squares[name]) + 1e-8)
            velocities[name] = schedule.momentum * velocities.get(name, step) + (1 - schedule.momentum) * step
            values = getattr(network, name)
            values -= rate * (velocities[name] + schedule.weight_decay * values)
        progress((update + 1) / schedule.updates)
    return network.astype(np.float64)
