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

_HEAD = struct.Struct("<IHB")  # rows, columns, flags
_AFTER_GAP, _BRIDGED = 1, 2
_BRIDGED_AH = struct.Struct("<d")  # follows the head, if flagged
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
    bridged = b"" if samples.bridged_ah is None else _BRIDGED_AH.pack(samples.bridged_ah)
    head = _HEAD.pack(*table.shape, _AFTER_GAP * samples.after_gap | _BRIDGED * bool(bridged))
    return zlib.compress(head + bridged + scales.tobytes() + planes.tobytes())


def decode_samples(content: bytes) -> Samples:
    plain = zlib.decompress(content)
    rows, columns, flags = _HEAD.unpack_from(plain)
    bridged_ah, start = None, _HEAD.size
    if flags & _BRIDGED:
        (bridged_ah,), start = _BRIDGED_AH.unpack_from(plain, start), start + _BRIDGED_AH.size
    scales, planes = np.split(np.frombuffer(plain, np.uint8, offset=start), [columns])
    folded = np.ascontiguousarray(planes.reshape(8, rows * columns).T).view("<u8").reshape(columns, rows).T
    steps = (folded >> np.uint64(1)).astype(np.int64) ^ -(folded & np.uint64(1)).astype(np.int64)
    whole = np.cumsum(steps, axis=0)
    bits = np.where(scales == _BITS, whole, _values(whole, scales).view(np.int64))
    return Samples.from_table(
        bits.view(np.float64), after_gap=bool(flags & _AFTER_GAP), bridged_ah=bridged_ah
    )


def _values(whole: NDArray[np.int64], scales: int | NDArray[np.uint8]) -> Floats:
    return np.where(whole == _MISSING, np.nan, whole * _FACTORS[scales] / _DIVISORS[scales])


def encode_estimate(estimate: Estimate) -> bytes:
    return zlib.compress(json.dumps(estimate.to_dict(), separators=(",", ":")).encode())


def decode_estimate(content: bytes) -> Estimate:
    fields = json.loads(zlib.decompress(content))
    if cells := fields["cells"]:
        fields["cells"] = Cells(**{**cells, "each": [Cell(**cell) for cell in cells["each"]]})
    return Estimate(**fields)
