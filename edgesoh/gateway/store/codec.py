"""Samples and estimates as compact bytes, without loss. zlib's checksum exposes a damaged record."""

import json
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from edgesoh.estimate import Estimate
from edgesoh.health.cells.report import Cell, Cells
from edgesoh.samples import Floats, Samples

UNREADABLE = (zlib.error, struct.error, ValueError, TypeError, LookupError)  # what decoding may raise

_HEAD = struct.Struct("<IH?")  # rows, columns, after_gap
# A column holds whole numbers times a factor over a divisor. A driver's `mv / 1000` and `mv * 0.001` differ.
_FACTORS = np.array([1.0] * 7 + [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1.0])
_DIVISORS = np.array([1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6] + [1.0] * 7)
_BITS = len(_FACTORS) - 1  # the scale of a column that holds its values' own bits
_MISSING = -(2**53)


def encode_samples(samples: Samples) -> bytes:
    """Each column's steps, as small whole numbers where that is exact, with like bytes together."""
    table = samples.table
    bits = table.view(np.int64)
    whole, scales = bits.copy(), np.full(table.shape[1], _BITS, dtype=np.uint8)
    with np.errstate(all="ignore"):
        for scale in range(_BITS):
            scaled = np.rint(table * (_DIVISORS[scale] / _FACTORS[scale]))
            tried = np.where(np.abs(scaled) < -_MISSING, scaled, _MISSING).astype(np.int64)
            exact = (scales == _BITS) & (_values(tried, scale).view(np.int64) == bits).all(axis=0)
            whole[:, exact], scales[exact] = tried[:, exact], scale
            if (scales != _BITS).all():
                break
    steps = np.diff(whole, axis=0, prepend=0)
    folded = np.ascontiguousarray(((steps << 1) ^ (steps >> 63)).T, dtype="<i8")
    planes = folded.view(np.uint8).reshape(-1, 8).T
    return zlib.compress(_HEAD.pack(*table.shape, samples.after_gap) + scales.tobytes() + planes.tobytes())


def decode_samples(content: bytes) -> Samples:
    plain = zlib.decompress(content)
    rows, columns, after_gap = _HEAD.unpack_from(plain)
    scales, planes = np.split(np.frombuffer(plain, np.uint8, offset=_HEAD.size), [columns])
    folded = np.ascontiguousarray(planes.reshape(8, rows * columns).T).view("<u8").reshape(columns, rows).T
    steps = (folded >> np.uint64(1)).astype(np.int64) ^ -(folded & np.uint64(1)).astype(np.int64)
    whole = np.cumsum(steps, axis=0)
    bits = np.where(scales == _BITS, whole, _values(whole, scales).view(np.int64))
    return Samples.from_table(bits.view(np.float64), after_gap=after_gap)


def _values(whole: NDArray[np.int64], scales: int | NDArray[np.uint8]) -> Floats:
    return np.where(whole == _MISSING, np.nan, whole * _FACTORS[scales] / _DIVISORS[scales])


def encode_estimate(estimate: Estimate) -> bytes:
    return zlib.compress(json.dumps(estimate.to_dict(), separators=(",", ":")).encode())


def decode_estimate(content: bytes) -> Estimate:
    fields = json.loads(zlib.decompress(content))
    if cells := fields["cells"]:
        fields["cells"] = Cells(**{**cells, "each": [Cell(**cell) for cell in cells["each"]]})
    return Estimate(**fields)
