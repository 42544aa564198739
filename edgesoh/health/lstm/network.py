"""The float network: an LSTM over a sequence, and beside it a linear path over the same inputs.

An LSTM saturates outside its training range, which is where an ageing pack goes. The linear path does not.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from edgesoh.samples import Floats


class _Step(NamedTuple):
    hidden_before: Floats
    cell_before: Floats
    gates: Floats
    squashed_cell: Floats


class Trace(NamedTuple):
    """What a forward pass leaves for the backward one."""

    sequences: Floats
    steps: list[_Step]
    keep: Floats | float
    kept_hidden: Floats


def _quarters(gates: Floats) -> Floats:
    return np.ascontiguousarray(gates.reshape(len(gates), 4, -1).swapaxes(0, 1))


@dataclass(frozen=True)
class Network:
    """Sequences are (batch, steps, inputs). Gate rows are in the order input, forget, output, candidate."""

    input_weights: Floats  # (4 units, inputs)
    recurrent_weights: Floats  # (4 units, units)
    gate_bias: Floats
    head_weights: Floats  # (outputs, units), on the last hidden state
    head_bias: Floats
    linear_weights: Floats  # (outputs, steps * inputs)
    linear_bias: Floats

    @classmethod
    def initial(cls, steps: int, inputs: int, units: int, outputs: int, rng: np.random.Generator) -> Self:
        """A network whose output is zero, so that training starts from whatever linear path it is given."""
        return cls(
            input_weights=rng.normal(0, inputs**-0.5, (4 * units, inputs)),
            recurrent_weights=rng.normal(0, 0.5 * units**-0.5, (4 * units, units)),
            gate_bias=np.repeat([0.0, 1.0, 0.0, 0.0], units),  # the forget gate starts open
            head_weights=np.zeros((outputs, units)),
            head_bias=np.zeros(outputs),
            linear_weights=np.zeros((outputs, steps * inputs)),
            linear_bias=np.zeros(outputs),
        )

    @property
    def units(self) -> int:
        return int(self.recurrent_weights.shape[1])

    @property
    def inputs(self) -> int:
        return int(self.input_weights.shape[1])

    @property
    def steps(self) -> int:
        return int(self.linear_weights.shape[1]) // self.inputs

    def scaled(self, factors: Floats | float) -> Self:
        """The network whose outputs are these times `factors`: one for all, or one each."""
        column = np.reshape(factors, (-1, 1))
        return replace(
            self,
            head_weights=self.head_weights * column,
            head_bias=self.head_bias * factors,
            linear_weights=self.linear_weights * column,
            linear_bias=self.linear_bias * factors,
        )

    def astype(self, precision: DTypeLike) -> Self:
        """A copy, with its numbers in that precision."""
        return replace(self, **{name: values.astype(precision) for name, values in vars(self).items()})

    def linear(self, sequences: Floats) -> Floats:
        """The linear path alone."""
        return sequences.reshape(len(sequences), -1) @ self.linear_weights.T + self.linear_bias

    def predict(self, sequences: Floats) -> Floats:
        return self.forward(sequences)[0]

    def forward(self, sequences: Floats, keep: Floats | float = 1.0) -> tuple[Floats, Trace]:
        """The outputs, (batch, outputs). `keep` is the dropout mask on the last hidden state."""
        hidden = cell = np.zeros((len(sequences), self.units), sequences.dtype)
        driven = sequences @ self.input_weights.T + self.gate_bias
        # With a gain of a half, the tanh below is a sigmoid that cannot overflow.
        gain = np.repeat([0.5, 0.5, 0.5, 1.0], self.units).astype(sequences.dtype)
        steps = []
        for step in range(self.steps):
            sums = driven[:, step] + hidden @ self.recurrent_weights.T
            gates = 1 - gain + gain * np.tanh(gain * sums)
            admit, forget, emit, candidate = _quarters(gates)
            next_cell = forget * cell + admit * candidate
            steps.append(_Step(hidden, cell, gates, np.tanh(next_cell)))
            hidden, cell = emit * steps[-1].squashed_cell, next_cell
        kept = hidden * keep
        outputs = kept @ self.head_weights.T + self.head_bias + self.linear(sequences)
        return outputs, Trace(sequences, steps, keep, kept)

    def backward(self, trace: Trace, d_outputs: Floats) -> dict[str, Floats]:
        """A loss's gradient for each field, from its gradient for the outputs."""
        d_hidden = d_outputs @ self.head_weights * trace.keep
        d_cell = np.zeros_like(d_hidden)
        d_recurrent = np.zeros_like(self.recurrent_weights)
        d_driven = np.empty((len(d_outputs), self.steps, 4 * self.units), d_hidden.dtype)
        for index, step in reversed(list(enumerate(trace.steps))):
            admit, forget, emit, candidate = _quarters(step.gates)
            d_cell = d_cell + d_hidden * emit * (1 - step.squashed_cell**2)
            d_driven[:, index] = d_gates = np.hstack(
                [
                    d_cell * candidate * admit * (1 - admit),
                    d_cell * step.cell_before * forget * (1 - forget),
                    d_hidden * step.squashed_cell * emit * (1 - emit),
                    d_cell * admit * (1 - candidate**2),
                ]
            )
            d_recurrent += d_gates.T @ step.hidden_before
            d_hidden, d_cell = d_gates @ self.recurrent_weights, d_cell * forget
        return {
            "input_weights": np.tensordot(d_driven, trace.sequences, ([0, 1], [0, 1])),
            "recurrent_weights": d_recurrent,
            "gate_bias": d_driven.sum(axis=(0, 1)),
            "head_weights": d_outputs.T @ trace.kept_hidden,
            "head_bias": d_outputs.sum(axis=0),
            "linear_weights": d_outputs.T @ trace.sequences.reshape(len(d_outputs), -1),
            "linear_bias": d_outputs.sum(axis=0),
        }
