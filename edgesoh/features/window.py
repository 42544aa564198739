"""Steady stretches of a charge or discharge, and windows of them, per cell and per C."""

from dataclasses import dataclass

import numpy as np

from edgesoh.features.arrays import known_mean, mean, spaced
from edgesoh.kernels.points import steady_run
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
        return spaced(self.length, len(self.cell_v))


def steady_stretch(phase: Phase, pack: Pack) -> Stretch | None:
    """The longest steady stretch of `phase` between the pack's voltage limits, if it is of a useful length."""
    if phase.kind is Kind.REST or abs(phase.net_ah) < LEAST_LENGTH * pack.rated_ah:
        return None
    sign = phase.kind.value
    moved = np.maximum.accumulate(sign * phase.charge_ah / pack.rated_ah)
    start, stop = steady_run(sign * phase.current_a, phase.ripple_a, moved, _STEADY)
    if start or not phase.after_gap:
        start = int(phase.time_s.searchsorted(phase.time_s[start] + _SETTLING_S))
    if stop - start < _LEAST_POINTS:
        return None
    run = slice(start, stop)
    moved, cell_v = moved[run], phase.mean_cell_v[run]
    last_v = cell_v.max() - _HELD_V if phase.kind is Kind.CHARGE else pack.empty_v
    length = float(np.interp(sign * last_v, np.maximum.accumulate(sign * cell_v), moved) - moved[0])
    if length < LEAST_LENGTH:
        return None
    return Stretch(
        direction=phase.kind.name.lower(),
        length=length,
        cell_v=np.interp(moved[0] + spaced(length, _GRID_POINTS), moved, cell_v),
        rate_c=abs(mean(phase.current_a[run])) / pack.rated_ah,
        temperature_c=known_mean(phase.temperature_c[run]),
        end_s=phase.end_s,
    )
