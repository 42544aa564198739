"""What is said about the cells, and how sure the figures must be before it is said."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgesoh.samples import Floats

_WEAK, _OUT_OF_BALANCE, _HIGH_RESISTANCE = 0.04, 0.03, 1.4
_SURE = 2.5  # standard deviations
_MOST_SIGMA = 0.02
_MOST_SHARE_SIGMA = 0.03
_LEAST_LOSS = 0.02  # a pack that loses less than this to its cells' differences has no limiting cell


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One cell against the typical cell of its pack. A figure is `None` while the data cannot tell it."""

    number: int  # from 1
    verdict: str  # weak, out_of_balance, high_resistance, ok or unknown
    relative_capacity: float | None
    imbalance: float | None  # state of charge above the typical cell's when the pack is full
    resistance_ohm: float | None  # at 25 C


@dataclass(frozen=True, kw_only=True)
class Cells:
    """The cells of a pack. docs/cells.md describes the figures."""

    limiting: int | None  # the number of the cell that costs the pack most
    usable_share: float | None  # of the mean cell's capacity, that the pack can deliver
    each: list[Cell]


class Figures(NamedTuple):
    """Arrays with an entry a cell. All but the resistance are shares of the typical cell's capacity."""

    capacity: Floats
    capacity_sigma: Floats
    at_full: Floats  # lead in state of charge
    at_full_sigma: Floats
    at_empty_sigma: Floats
    resistance: Floats  # over the typical cell's; NaN if unknown


class Usable(NamedTuple):
    share: float  # of the mean cell's capacity
    filled: float  # state of charge, when the pack is full, of the cell that is first to empty
    sigma: float
    limiting: int | None


def usable(figures: Figures) -> Usable | None:
    """The first cell to fill ends a charge, and the first to empty ends a discharge."""
    capacity = 1 + _beyond_noise(figures.capacity - 1, figures.capacity_sigma)
    at_full = _beyond_noise(figures.at_full, figures.at_full_sigma)
    filled = np.maximum(1 + at_full - at_full.max(), 0)
    held = capacity * filled
    fullest, emptiest = int(at_full.argmax()), int(held.argmin())
    # A cell of which little is known may be the first, though it seems not to be.
    sigma = math.hypot(
        np.max(figures.at_full_sigma - (at_full[fullest] - at_full) / 2),
        np.max(figures.at_empty_sigma - (held - held[emptiest]) / 2),
    )
    share = float(held[emptiest] / capacity.mean())
    if sigma > max(_MOST_SHARE_SIGMA, (1 - share) / _SURE) or share <= 0:
        return None
    # A cell that fills early keeps all the others from filling, though another is then the first to empty.
    costs_at_full = float(at_full[fullest] - np.median(at_full))
    costs_at_empty = float(np.median(held) - held[emptiest])
    limiting = fullest if costs_at_full > costs_at_empty else emptiest
    limited = 1 - share >= max(_LEAST_LOSS, 2 * sigma)
    return Usable(share, float(filled[emptiest]), sigma, limiting + 1 if limited else None)


def report(figures: Figures, mean_ohm: float | None) -> Cells:
    ohms = figures.resistance / figures.resistance.mean() * (mean_ohm or math.nan)
    rows = np.column_stack([*figures[:4], figures.resistance, ohms]).tolist()
    pack = usable(figures)
    return Cells(
        limiting=pack.limiting if pack else None,
        usable_share=round(pack.share, 3) if pack else None,
        each=[_cell(number, *row) for number, row in enumerate(rows, 1)],
    )


def _cell(
    number: int,
    capacity: float,
    capacity_sigma: float,
    at_full: float,
    at_full_sigma: float,
    resistance: float,
    ohm: float,
) -> Cell:
    weak = 1 - capacity >= max(_WEAK, _SURE * capacity_sigma)
    # To clear a cell of being weak takes evidence too: it must surely be less than twice that weak.
    sound = 1 - capacity < min(_WEAK, 2 * _WEAK - _SURE * capacity_sigma)
    apart = abs(at_full) >= max(_OUT_OF_BALANCE, _SURE * at_full_sigma)
    if at_full > 0:  # a weak cell is ahead at full too
        misplaced = sound or at_full > 1 - capacity + _SURE * capacity_sigma
    else:  # and a large cell is behind, at no cost
        misplaced = -at_full >= _OUT_OF_BALANCE + capacity - 1 - _SURE * capacity_sigma
    if weak:
        verdict = "weak"
    elif apart and misplaced:
        verdict = "out_of_balance"
    elif resistance >= _HIGH_RESISTANCE:
        verdict = "high_resistance"
    else:
        verdict = "ok" if sound and at_full_sigma <= _MOST_SIGMA else "unknown"
    return Cell(
        number=number,
        verdict=verdict,
        relative_capacity=round(capacity, 3) if weak or sound else None,
        imbalance=round(at_full, 3) + 0.0 if apart or at_full_sigma <= _MOST_SIGMA else None,
        resistance_ohm=float(f"{ohm:.3g}") if ohm > 0 else None,
    )


def _beyond_noise(values: Floats, sigmas: Floats) -> Floats:
    """Small values shrunk to nothing: the worst of many noisy figures would make any pack look uneven."""
    return np.asarray(values * (1 - sigmas**2 / np.maximum(values**2, sigmas**2)))
