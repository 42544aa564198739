"""A network as an unrolled, full-integer graph: int16 activations, int8 weights, int32 biases.

The scales are fixed. Calibrated ones would clip as soon as a pack aged past the training data.
"""

import numpy as np

from edgesoh.health.lstm.flatbuffer import Graph, Op, Tensor
from edgesoh.health.lstm.network import Network
from edgesoh.samples import Floats

INPUT_STEP = 2.0**-11  # so inputs span +-16
OUTPUT_STEP = 2.0**-14  # and outputs +-2
_CELL_STEP = 2.0**-11
_GATE_SUM_STEP = 2.0**-10
_UNIT_STEP = 2.0**-15  # gates and the hidden state
_LEAST_MULTIPLIER = 2.0**-24  # from accumulator to output; kernels shift by 31 bits at most


def quantise(network: Network) -> Graph:
    """The graph from a (steps, inputs) tensor to a (1, outputs) one. It keeps no state between calls."""
    ops = _Ops()
    sequence = ops.graph.add(Tensor((network.steps, network.inputs), [INPUT_STEP]))
    driven = ops.dense(
        sequence, ops.weights(network.input_weights, network.gate_bias, INPUT_STEP, _GATE_SUM_STEP)
    )
    first, *later = ops.split(driven, axis=0, parts=network.steps)
    hidden, cell = ops.lstm_step(first, None)
    if later:
        no_bias = np.zeros_like(network.gate_bias)
        recurrent = ops.weights(network.recurrent_weights, no_bias, _UNIT_STEP, _GATE_SUM_STEP)
        for step in later:
            gate_sums = ops.apply(Op.ADD, [step, ops.dense(hidden, recurrent)], _GATE_SUM_STEP)
            hidden, cell = ops.lstm_step(gate_sums, cell)
    head = ops.dense(hidden, ops.weights(network.head_weights, network.head_bias, _UNIT_STEP, OUTPUT_STEP))
    linear = ops.dense(
        sequence, ops.weights(network.linear_weights, network.linear_bias, INPUT_STEP, OUTPUT_STEP)
    )
    ops.apply(Op.ADD, [head, linear], OUTPUT_STEP)
    return ops.graph


# The weight and bias tensors of a coarse and a fine product, and the step of their result.
_Weights = tuple[list[list[int]], float]


class _Ops:
    """Appends operators to a graph. Tensors are known by their indices."""

    def __init__(self) -> None:
        self.graph = Graph()

    def apply(self, op: Op, inputs: list[int], step: float, shape: tuple[int, ...] | None = None) -> int:
        output = self.graph.add(Tensor(shape or self.graph.tensors[inputs[0]].shape, [step]))
        self.graph.operators.append((op, inputs, [output]))
        return output

    def split(self, source: int, axis: int, parts: int) -> list[int]:
        whole = self.graph.tensors[source]
        shape = tuple(size // parts if k == axis else size for k, size in enumerate(whole.shape))
        outputs = [self.graph.add(Tensor(shape, whole.scales)) for _ in range(parts)]
        along = self.graph.add(Tensor((), [], np.array(axis, dtype=np.int32)))
        self.graph.operators.append((Op.SPLIT, [along, source], outputs))
        return outputs

    def weights(self, matrix: Floats, bias: Floats, input_step: float, output_step: float) -> _Weights:
        """An int8 matrix, and a second one of its rounding remainder: together nearly 16 bits."""
        pairs = []
        for _ in ("coarse", "fine"):
            largest_sum = np.abs(matrix).sum(axis=1) * 2**15 + np.abs(bias) / input_step
            # The second bound keeps the int32 accumulator from overflowing, whatever the input.
            scales = np.maximum(np.abs(matrix).max(axis=1) / 127, largest_sum / 2**30)
            scales = np.maximum(scales, _LEAST_MULTIPLIER * output_step / input_step).astype(np.float32)
            bias_scales = scales.astype(np.float64) * input_step
            levels, bias_levels = np.rint(matrix / scales[:, None]), np.rint(bias / bias_scales)
            pairs.append(
                [
                    self.graph.add(Tensor(matrix.shape, scales.tolist(), levels.astype(np.int8))),
                    self.graph.add(Tensor(bias.shape, bias_scales.tolist(), bias_levels.astype(np.int32))),
                ]
            )
            matrix, bias = matrix - levels * scales[:, None], bias - bias_levels * bias_scales
        return pairs, output_step

    def dense(self, source: int, weights: _Weights) -> int:
        """The input is cut into rows as wide as the matrix, so a wide one takes all steps at once."""
        pairs, step = weights
        outputs, width = self.graph.tensors[pairs[0][0]].shape
        shape = (int(np.prod(self.graph.tensors[source].shape)) // width, outputs)
        products = [self.apply(Op.FULLY_CONNECTED, [source, *pair], step, shape) for pair in pairs]
        return self.apply(Op.ADD, products, step)

    def lstm_step(self, gate_sums: int, cell_before: int | None) -> tuple[int, int]:
        """The hidden and cell state after one step."""
        admit, forget, emit, candidate = self.split(gate_sums, axis=1, parts=4)

        def gated(gate: int, value: int, step: float) -> int:
            return self.apply(Op.MUL, [self.apply(Op.LOGISTIC, [gate], _UNIT_STEP), value], step)

        cell = gated(admit, self.apply(Op.TANH, [candidate], _UNIT_STEP), _CELL_STEP)
        if cell_before is not None:
            cell = self.apply(Op.ADD, [cell, gated(forget, cell_before, _CELL_STEP)], _CELL_STEP)
        return gated(emit, self.apply(Op.TANH, [cell], _UNIT_STEP), _UNIT_STEP), cell
