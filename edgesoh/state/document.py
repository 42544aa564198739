"""Plain data as bytes that are the same on every machine, with a version and a checksum.

Plain data is None, numbers, strings, numpy arrays and scalars, and lists, tuples and dicts of those.
After the header comes a zlib stream: a line of JSON, then the arrays that it names, little-endian and in order.
"""

import json
import math
import struct
import zlib
from typing import Any

import numpy as np

from edgesoh.errors import StateError

_MAGIC = b"edgesoh state\n"
_WORD = struct.Struct("<I")  # the version follows the magic, and a CRC-32 of all else comes last
_LARGEST_BYTES = 64 << 20
_TYPES = {"float64": "<f8", "float32": "<f4", "int64": "<i8", "bool": "?"}
_TAG = "#"

WAY_OUT = "start a new engine, and feed it the samples again"


def write(data: dict[str, Any], version: int) -> bytes:
    arrays: list[bytes] = []
    text = json.dumps(_to_json(data, arrays), separators=(",", ":"))
    content = _MAGIC + _WORD.pack(version) + zlib.compress(b"".join([text.encode(), b"\n", *arrays]))
    return content + _WORD.pack(zlib.crc32(content))


def read(state: bytes, newest: int) -> tuple[Any, int]:
    """The data and its version."""
    content, checksum = state[: -_WORD.size], state[-_WORD.size :]
    if state[: len(_MAGIC)] != _MAGIC[: len(state)]:
        raise StateError("the saved state was not made by Engine.save, or is damaged; " + WAY_OUT)
    if len(content) < len(_MAGIC) + _WORD.size or checksum != _WORD.pack(zlib.crc32(content)):
        raise StateError("the saved state is damaged or cut short (its checksum is wrong); " + WAY_OUT)
    (version,) = _WORD.unpack_from(content, len(_MAGIC))
    if version > newest:
        raise StateError(
            f"the saved state has format {version}, and this edgesoh reads up to {newest}; upgrade edgesoh"
        )
    body = zlib.decompressobj().decompress(content[len(_MAGIC) + _WORD.size :], _LARGEST_BYTES)
    text, _, arrays = body.partition(b"\n")
    offset = 0

    def untag(entry: dict[str, Any]) -> Any:
        nonlocal offset
        if _TAG not in entry:
            return entry
        if entry[_TAG] == "tuple":
            return tuple(entry["items"])
        array = np.frombuffer(arrays, _TYPES[entry[_TAG]], math.prod(entry["shape"]), offset)
        offset += array.nbytes
        return np.array(array.reshape(entry["shape"], order="F"), entry[_TAG], order="C")[()]

    return json.loads(text, object_hook=untag), version


def _to_json(data: Any, arrays: list[bytes]) -> Any:
    # A numpy scalar stays one, as it rounds and divides by zero unlike a float.
    if isinstance(data, np.ndarray | np.generic):
        name = "int64" if data.dtype.kind == "i" else data.dtype.name
        arrays.append(np.asarray(data, _TYPES[name]).tobytes("F"))  # a column compresses better than a row
        return {_TAG: name, "shape": data.shape}
    if isinstance(data, dict):
        return {key: _to_json(value, arrays) for key, value in data.items()}
    if isinstance(data, list | tuple):
        items = [_to_json(each, arrays) for each in data]
        return items if isinstance(data, list) else {_TAG: "tuple", "items": items}
    return data
