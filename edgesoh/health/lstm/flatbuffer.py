"""As much of the TFLite file format as we need. Slot numbers and codes are those of its schema, version 3."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, TypeAlias

import flatbuffers
import numpy as np
from numpy.typing import ArrayLike, NDArray

IDENTIFIER = b"TFL3"
_TENSOR_TYPES = {"int32": 2, "int16": 7, "int8": 9}
_BUFFER_ALIGNMENT = 16
_MODEL_BUFFERS, _MODEL_METADATA = 4, 6

# A table's fields by slot: the builder's name for the type, and the value.
_Fields: TypeAlias = dict[int, tuple[str, int]]
_OFFSET = "UOffsetTRelative"


class Op(Enum):
    """Builtin code, the version that takes int16, and the type of its options."""

    ADD = (0, 3, 11)
    FULLY_CONNECTED = (9, 7, 8)
    LOGISTIC = (14, 3, 0)
    MUL = (18, 4, 21)
    TANH = (28, 3, 0)
    SPLIT = (49, 4, 35)


@dataclass(frozen=True)
class Tensor:
    shape: tuple[int, ...]
    scales: Sequence[float]  # one, or one a row; every zero point is 0
    constant: NDArray[Any] | None = None  # without it, an int16 activation


@dataclass
class Graph:
    """Operators in running order. Tensor 0 is the input, and the last operator gives the output."""

    tensors: list[Tensor] = field(default_factory=list)
    operators: list[tuple[Op, list[int], list[int]]] = field(default_factory=list)

    def add(self, tensor: Tensor) -> int:
        self.tensors.append(tensor)
        return len(self.tensors) - 1


def write(graph: Graph, metadata: Mapping[str, bytes]) -> bytes:
    """The .tflite file. The last entry of `metadata` lies nearest its start."""
    out = _Writer()
    buffers = [out.table({})]
    tensors = []
    for tensor in graph.tensors:
        fields: _Fields = {0: out.numbers(tensor.shape, "<i4"), 1: ("Int8", _TENSOR_TYPES["int16"])}
        if tensor.constant is not None:
            fields |= {1: ("Int8", _TENSOR_TYPES[tensor.constant.dtype.name]), 2: ("Uint32", len(buffers))}
            buffers.append(
                out.buffer(tensor.constant.astype(tensor.constant.dtype.newbyteorder("<")).tobytes())
            )
        if tensor.scales:
            zero_points = out.numbers([0] * len(tensor.scales), "<i8")
            fields[4] = out.table({2: out.numbers(tensor.scales, "<f4"), 3: zero_points})
        tensors.append(out.table(fields))
    subgraph = {
        0: out.tables(tensors),
        1: out.numbers([0], "<i4"),
        2: out.numbers(graph.operators[-1][2], "<i4"),
        3: out.tables([_operator(out, *operator) for operator in graph.operators]),
    }
    model: _Fields = {0: ("Uint32", 3), 2: out.tables([out.table(subgraph)])}
    # Old readers take the builtin code from slot 0, new ones from slot 3.
    codes = [{0: ("Int8", op.value[0]), 2: ("Int32", op.value[1]), 3: ("Int32", op.value[0])} for op in Op]
    model[1] = out.tables([out.table(code) for code in codes])
    entries = []
    for name, content in metadata.items():
        entries.append(out.table({0: out.text(name), 1: ("Uint32", len(buffers))}))
        buffers.append(out.buffer(content))
    model |= {_MODEL_BUFFERS: out.tables(buffers), _MODEL_METADATA: out.tables(entries)}
    out.builder.Finish(out.table(model)[1], IDENTIFIER)
    return bytes(out.builder.Output())


def read_metadata(content: bytes) -> dict[str, bytes]:
    """The metadata entries of a file that is known to be sound."""
    model = flatbuffers.table.Table(content, int.from_bytes(content[:4], "little"))

    def offset(table: Any, slot: int) -> int:
        return int(table.Offset(4 + 2 * slot))

    def tables(slot: int) -> list[Any]:
        start, count = model.Vector(offset(model, slot)), model.VectorLen(offset(model, slot))
        return [flatbuffers.table.Table(content, model.Indirect(start + 4 * k)) for k in range(count)]

    def first_field(table: Any) -> bytes:
        return bytes(table.String(table.Pos + offset(table, 0)))

    buffers, uint32 = tables(_MODEL_BUFFERS), flatbuffers.number_types.Uint32Flags
    return {
        first_field(entry).decode(): first_field(buffers[entry.Get(uint32, entry.Pos + offset(entry, 1))])
        for entry in tables(_MODEL_METADATA)
    }


def _operator(out: "_Writer", op: Op, inputs: list[int], outputs: list[int]) -> tuple[str, int]:
    fields: _Fields = {
        0: ("Uint32", list(Op).index(op)),
        1: out.numbers(inputs, "<i4"),
        2: out.numbers(outputs, "<i4"),
    }
    options: dict[Op, _Fields] = {
        Op.ADD: {1: ("Bool", False)},  # pot_scale_int16: off selects the kernel that rescales
        Op.SPLIT: {0: ("Int32", len(outputs))},
    }
    if options_type := op.value[2]:
        fields |= {3: ("Uint8", options_type), 4: out.table(options.get(op, {}))}
    return out.table(fields)


class _Writer:
    """Each method writes one object, and returns the field that refers to it."""

    def __init__(self) -> None:
        self.builder = flatbuffers.Builder(0)

    def table(self, fields: _Fields) -> tuple[str, int]:
        self.builder.StartObject(max(fields, default=-1) + 1)
        for slot, (kind, value) in fields.items():
            getattr(self.builder, f"Prepend{kind}Slot")(slot, value, None)  # no default: always written
        return _OFFSET, self.builder.EndObject()

    def tables(self, tables: Sequence[tuple[str, int]]) -> tuple[str, int]:
        self.builder.StartVector(4, len(tables), 4)
        for _, table in reversed(tables):
            self.builder.PrependUOffsetTRelative(table)
        return _OFFSET, self.builder.EndVector()

    def numbers(self, values: ArrayLike, dtype: str) -> tuple[str, int]:
        return _OFFSET, self.builder.CreateNumpyVector(np.asarray(values, dtype=dtype))

    def text(self, text: str) -> tuple[str, int]:
        return _OFFSET, self.builder.CreateString(text)

    def buffer(self, content: bytes) -> tuple[str, int]:
        self.builder.Prep(_BUFFER_ALIGNMENT, len(content))  # microcontrollers read weights in place
        return self.table({0: (_OFFSET, self.builder.CreateByteVector(content))})
