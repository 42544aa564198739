"""Steady stretches of a charge or discharge, and windows of them, per cell and per C."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgesoh.pack import Pack
from edgesoh.phases import Kind, Phase
from edgesoh.samples import Floats

LEAST_LENGTH = 0.12  # of the rated capacity
_GRID_POINTS = 192
_LEAST_POINTS = 10
_STEADY = 0.06  # the most that the current strays from its level
_SETTLING_S = 180.0  # after a step of the current, the voltage tells more of the step than of the charge
_HELD_V = 0.005  # a charge this near its last voltage may be held there


@dataclass(frozen=True, slots=True)
class Stretch:
    """A run at one current, as voltages evenly spaced in charge. Lengths are shares of the rated capacity."""

    direction: str  # "charge" or "discharge"
    length: float
    cell_v: Floats
    rate_c: float
    temperature_c: float  # NaN if unknown
    end_s: float

    @property
    def sign(self) -> float:
        return 1.0 if self.direction == "charge" else -1.0

    def between(self, one_v: float, other_v: float) -> tuple[float, float]:
        """The start and length of the part between two voltages."""
        rising = np.maximum.accumulate(self.sign * self.cell_v)
        start, end = np.interp(np.sort(self.sign * np.array([one_v, other_v])), rising, self._grid())
        return float(start), float(end - start)

    def voltage_at(self, positions: Floats) -> Floats:
        return np.interp(positions, self._grid(), self.cell_v)

    def segments(self, starts: Floats, lengths: Floats, count: int) -> tuple[Floats, Floats]:
        """Each window cut into `count` segments: their mean voltages, and their slopes along the current."""
        grid = self._grid()
        area = np.append(0.0, np.cumsum(self.cell_v[1:] + self.cell_v[:-1]) * grid[1] / 2)
        half = lengths[:, None] / (2 * count)
        edges = starts[:, None] + half * np.arange(2 * count + 1)
        below = np.clip((edges / grid[1]).astype(int), 0, len(grid) - 1)
        areas = area[below] + (edges - grid[below]) * (self.cell_v[below] + self.voltage_at(edges)) / 2
        halves_v = np.diff(areas) / half
        first_v, second_v = halves_v[:, 0::2], halves_v[:, 1::2]
        return (first_v + second_v) / 2, self.sign * (second_v - first_v) / half

    def _grid(self) -> Floats:
        return np.linspace(0.0, self.length, len(self.cell_v))


def steady_stretch(phase: Phase, pack: Pack) -> Stretch | None:
    """The longest steady stretch of `phase` between the pack's voltage limits, if it is of a useful length."""
    if phase.kind is Kind.REST or abs(phase.net_ah) < LEAST_LENGTH * pack.rated_ah:
        return None
    sign = phase.kind.value
    moved = np.maximum.accumulate(sign * phase.charge_ah / pack.rated_ah)
    run = _longest_run(sign * phase.current_a, phase.ripple_a, moved)
    if run.size and (run[0] or not phase.after_gap):
        run = run[phase.time_s[run] >= phase.time_s[run[0]] + _SETTLING_S]
    if run.size < _LEAST_POINTS:
        return None
    moved, cell_v = moved[run], phase.mean_cell_v[run]
    last_v = cell_v.max() - _HELD_V if phase.kind is Kind.CHARGE else pack.empty_v
    length = float(np.interp(sign * last_v, np.maximum.accumulate(sign * cell_v), moved) - moved[0])
    if length < LEAST_LENGTH:
        return None
    known_c = phase.temperature_c[run][np.isfinite(phase.temperature_c[run])]
    return Stretch(
        direction=phase.kind.name.lower(),
        length=length,
        cell_v=np.interp(moved[0] + np.linspace(0.0, length, _GRID_POINTS), moved, cell_v),
        rate_c=abs(float(np.mean(phase.current_a[run]))) / pack.rated_ah,
        temperature_c=float(known_c.mean()) if known_c.size else math.nan,
        end_s=phase.end_s,
    )


def _longest_run(current_a: Floats, ripple_a: Floats, moved: Floats) -> NDArray[np.intp]:
    """The points of the run near one current that moves the most charge."""
    best, most = np.arange(0), 0.0
    for level_a in current_a[np.searchsorted(moved, np.linspace(moved[0], moved[-1], 11)[1:-1])]:
        steady = np.hypot(current_a - level_a, ripple_a) < _STEADY * level_a
        starts, stops = np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2).T
        lengths = moved[stops - 1] - moved[starts]
        if lengths.size and lengths.max() > most:
            longest = np.argmax(lengths)
            best, most = np.arange(starts[longest], stops[longest]), lengths[longest]
    return best
