"""The 2017 fusion: cells of known health tell which features to use in each segment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgesoh.health.fusion.segments import spans
from edgesoh.samples import Floats

_LEAST_ACCURACY = 1e-3
_MOST_FOLDS = 4


class Segmented(NamedTuple):
    normalised: Floats  # a column a feature
    starts: list[list[int]]  # of each feature's segments


@dataclass(frozen=True, slots=True)
class Selection:
    errors: list[Floats]  # each feature's mean squared error in each of its segments; infinite if unknown
    count: int  # how many features are fused at a time

    def fuse(self, cell: Segmented) -> tuple[Floats, Floats]:
        """The SoH of each row, and each feature's share in it."""
        soh, shares = _fuse(cell, self.errors, [self.count])
        return soh[:, 0], shares


def select(cells: list[Segmented], sohs: list[Floats]) -> Selection:
    errors = [_segment_errors(cells, sohs, feature) for feature in range(len(cells[0].starts))]
    counts = list(range(1, len(errors) + 1))
    total = np.zeros(len(counts))
    for cell, soh in zip(cells, sohs, strict=True):
        squares = (_fuse(cell, errors, counts)[0] - soh[:, None]) ** 2
        total += np.nansum(squares, axis=0) / np.isfinite(soh).sum()
    return Selection(errors, counts[int(total.argmin())])


def segments_carry_over(cells: list[Segmented], sohs: list[Floats]) -> bool:
    """Whether segments beat whole lives on each cell in turn, when learnt from the others."""
    whole = [Segmented(cell.normalised, [[0]] * len(cell.starts)) for cell in cells]
    return len(cells) < 2 or _held_out_error(cells, sohs) <= _held_out_error(whole, sohs)


def _held_out_error(cells: list[Segmented], sohs: list[Floats]) -> float:
    total, folds = 0.0, min(len(cells), _MOST_FOLDS)
    for fold in range(folds):
        kept = [index for index in range(len(cells)) if index % folds != fold]
        selection = select([cells[index] for index in kept], [sohs[index] for index in kept])
        for cell, soh in zip(cells[fold::folds], sohs[fold::folds], strict=True):
            total += np.nansum((selection.fuse(cell)[0] - soh) ** 2) / np.isfinite(soh).sum()
    return total


def _segment_errors(cells: list[Segmented], sohs: list[Floats], feature: int) -> Floats:
    """Each cell has its own breakpoints; what corresponds is a segment's place in the order."""
    found: list[list[float]] = [[] for _ in range(max(len(cell.starts[feature]) for cell in cells))]
    for cell, soh in zip(cells, sohs, strict=True):
        squares = (cell.normalised[:, feature] - soh) ** 2
        for errors, span in zip(found, spans(cell.starts[feature], len(soh)), strict=False):
            if np.isfinite(squares[span]).any():
                errors.append(float(np.nanmean(squares[span])))
    return np.array([np.mean(errors) if errors else np.inf for errors in found])


def _fuse(cell: Segmented, errors: list[Floats], counts: list[int]) -> tuple[Floats, Floats]:
    """A column of SoH for each count of features, and the shares for the first count."""
    length, width = cell.normalised.shape
    expected = np.empty((length, width))
    for feature, own in enumerate(cell.starts):
        for index, span in enumerate(spans(own, length)):
            expected[span, feature] = errors[feature][min(index, len(errors[feature]) - 1)]
    known = np.isfinite(cell.normalised) & np.isfinite(expected)
    ranks = np.where(known, expected, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
    accuracy = np.maximum(1 - expected, _LEAST_ACCURACY)
    readings, most = np.where(known, cell.normalised, 0.0), np.array(counts)[:, None]

    soh, shares = np.full((length, len(counts)), np.nan), np.zeros((length, width))
    weights, similarity = np.zeros((len(counts), width)), np.ones((len(counts), width))
    for row in np.flatnonzero(known.any(axis=1)):
        weights += accuracy[row] * similarity
        used = weights * (known[row] & (ranks[row] < most))
        used /= used.sum(axis=1, keepdims=True)
        soh[row], shares[row] = used @ readings[row], used[0]
        # The true SoH of the step before is not to be had, so the fused one stands in.
        similarity = np.where(known[row], np.exp(-np.abs(soh[row, :, None] - readings[row])), similarity)
    return soh, shares
