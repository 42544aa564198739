"""The 2016 fusion: with no labels, a feature is trusted where it moves steadily. Arrays have a column a feature."""

import numpy as np

from edgesoh.health.fusion.scores import net_falls
from edgesoh.health.fusion.segments import spans
from edgesoh.samples import Floats

_LEAST_STEADINESS = 1e-3  # so that the weights never all vanish
_LEAST_AGREEMENT = 1e-3
_DOUBTED_STEPS = 2  # so that a short segment is not steady by luck, and no weight grows without bound
_WAKING = 3.0  # a feature wakes when a segment is this many times as steady as the one before
_ANCHOR_POINTS = 5


def fuse_unlabelled(normalised: Floats, starts: list[list[int]]) -> tuple[Floats, Floats]:
    """The SoH of each row, and each feature's share in it."""
    length, count = normalised.shape
    steadiness = np.empty((length, count))
    wakings: dict[int, list[int]] = {}
    for feature, own in enumerate(starts):
        for span in spans(own, length):
            falls, steps = net_falls(normalised[span, feature])
            steadiness[span, feature] = max(falls / (steps + _DOUBTED_STEPS), _LEAST_STEADINESS)
            if span.start and steadiness[span.start, feature] > _WAKING * steadiness[span.start - 1, feature]:
                wakings.setdefault(span.start, []).append(feature)

    readings = normalised.copy()
    soh, shares = np.full(length, np.nan), np.zeros((length, count))
    weights, agreement = np.full(count, 1 / count), np.ones(count)
    for row in range(length):
        for feature in wakings.get(row, ()):
            readings[row:, feature] += _missed(soh[:row], readings[row:, feature])
        weights = (weights + agreement) * steadiness[row]
        known = np.isfinite(readings[row])
        if known.any():
            shares[row, known] = weights[known] / weights[known].sum()
            soh[row] = shares[row, known] @ readings[row, known]
            agreement[known] = np.maximum(1 - np.abs(soh[row] - readings[row, known]), _LEAST_AGREEMENT)
    return soh, shares


def _missed(soh_before: Floats, readings_after: Floats) -> float:
    """The change in health that a feature slept through."""
    before = soh_before[np.isfinite(soh_before)][-_ANCHOR_POINTS:]
    after = readings_after[np.isfinite(readings_after)][: len(before)]
    if len(after) < _ANCHOR_POINTS:
        return 0.0
    # The two medians lie some rows apart, over which the pack has aged.
    ageing = float(np.median(np.diff(after))) * _ANCHOR_POINTS
    return float(np.median(before) + ageing - np.median(after))
