"""Histories as the networks see them: on an even grid, and in units of the training data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgesoh.errors import ModelError
from edgesoh.life.history import History
from edgesoh.samples import Floats

LAGS = 3  # the paper's depth of feedback
OWN_INPUTS = 1 + LAGS  # the level and the last steps; conditions follow
SLOWEST = 0.25  # of the usual step in training
FASTEST = 1.5  # times the largest
FARTHEST_CONDITION = 3.0  # standard deviations


@dataclass(frozen=True, slots=True)
class Track:
    """A history on a grid that ends at its last cycle, or just before."""

    origin: float  # the value when new
    level: Floats  # the change since then, as a part of it
    conditions: Floats  # a row for each level: the mean over the step that led to it, or NaN

    def until(self, points: int) -> "Track":
        return Track(self.origin, self.level[:points], self.conditions[:points])

    def run_in(self, direction: float) -> "Track":
        """From its best level on. New cells gain capacity, and a network that learns so never ages."""
        best = int(np.argmin(direction * self.level[: (len(self.level) + 1) // 2]))
        gain = 1 + self.level[best]
        return Track(self.origin * gain, (1 + self.level[best:]) / gain - 1, self.conditions[best:])


def track(history: History, stride: float, columns: int, shift: float = 0.0) -> Track:
    """Each level is the end of a line through the step before it, as the newest level has to be."""
    cycle, values = history.cycle, _without_spikes(history.capacity_ah)
    last = cycle[-1] - shift * stride
    grid = last - stride * np.arange(max(int((last - cycle[0]) / stride + 1e-9), 0), -1, -1)
    level = np.interp(grid, cycle, values)
    conditions = np.full((len(grid), columns), np.nan)
    bins = np.searchsorted(grid, cycle - 1e-9 * stride)
    used = bins < len(grid)
    bins, before, values_used = bins[used], (cycle[used] - grid[bins[used]]) / stride, values[used]
    n, x, xx, y, xy = (
        np.bincount(bins, weights, len(grid))
        for weights in (None, before, before**2, values_used, before * values_used)
    )
    spread = n * xx - x * x
    wide = (n >= 3) & (spread > 0.04 * n * n)
    level[wide] = (xx * y - x * xy)[wide] / spread[wide]
    if history.conditions is not None and columns:
        for column, given in enumerate(history.conditions.T):
            known = np.isfinite(given)
            if known.any():
                filled = np.interp(cycle, cycle[known], given[known])
                means = np.bincount(bins, filled[used], len(grid)) / np.maximum(n, 1)
                conditions[:, column] = np.where(n > 0, means, np.interp(grid, cycle, filled))
    origin = float(np.median(values[:5]))
    return Track(origin, level / origin - 1, conditions)


def _without_spikes(values: Floats) -> Floats:
    if len(values) < 5:
        return values
    middle = np.median(sliding_window_view(np.pad(values, 2, mode="reflect"), 5), axis=1)
    return np.where(np.abs(values - middle) > 6 * np.median(np.abs(np.diff(values))), middle, values)


def ageing_direction(tracks: Sequence[Track]) -> float:
    """1 for a series that rises with age, as resistance does, and -1 for one that falls."""
    late = sum(each.level[-1] - each.level[: (len(each.level) + 1) // 2].mean() for each in tracks)
    return 1.0 if late > 0 else -1.0


def condition_columns(histories: Sequence[History]) -> int:
    shapes = {each.conditions.shape[1:] for each in histories if each.conditions is not None}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        raise ModelError("the histories' conditions differ in shape; give each the same columns, or none")
    return shapes.pop()[0] if shapes else 0


def windows(level: Floats) -> Floats:
    """For each level, a row of it and its last steps, newest first. Those before the start repeat the first."""
    steps = np.diff(level)
    steps = np.append(np.full(LAGS, steps[0] if len(steps) else 0.0), steps)
    return np.column_stack([level, sliding_window_view(steps, LAGS)[:, ::-1]])


class Units:
    """Between windows and a network's inputs and output, which is the change from the recent mean step.

    Steps are compressed by asinh, as those after a knee are a hundred times those before it.
    """

    def __init__(self, tracks: Sequence[Track], direction: float) -> None:
        levels = np.concatenate([each.level for each in tracks])
        steps = np.concatenate([np.diff(each.level) for each in tracks])
        usual = float(np.median(np.abs(steps)))
        # Compressing noise would bias the mean step.
        noise = float(np.median(np.abs(np.diff(steps, prepend=0))))
        self._unit = max(usual, 3 * noise, float(np.std(steps)) / 10, 1e-9)
        slowest = SLOWEST * min(usual, abs(float(steps.mean())))
        self._least, self._most = sorted(
            [direction * slowest, direction * FASTEST * float(np.max(np.abs(steps)))]
        )
        rows = self._compressed(np.vstack([windows(each.level) for each in tracks]))
        self._lowest, self._highest = rows.min(axis=0), rows.max(axis=0)
        self._centre = rows.mean(axis=0)
        self._spread = np.array([max(float(levels.std()), 1e-9), *[1.0] * LAGS])
        conditions = np.vstack([each.conditions for each in tracks])
        conditions[:, np.isnan(conditions).all(axis=0)] = 0
        self._usual, spread = np.nanmean(conditions, axis=0), np.nanstd(conditions, axis=0)
        # Nothing can be learnt about a condition that never varied.
        self._variation = np.where(spread > 1e-9 * np.abs(self._usual), spread, np.inf)

    def inputs(self, rows: Floats, conditions: Floats) -> Floats:
        """Held to the range of the training data, outside which a network means nothing."""
        own = (np.clip(self._compressed(rows), self._lowest, self._highest) - self._centre) / self._spread
        scaled = np.nan_to_num((conditions - self._usual) / self._variation)
        return np.hstack([own, np.clip(scaled, -FARTHEST_CONDITION, FARTHEST_CONDITION)])

    def output(self, rows: Floats, step: Floats) -> Floats:
        return np.asarray(np.arcsinh(step / self._unit) - self._recent(rows))

    def step(self, rows: Floats, output: Floats) -> Floats:
        """A step to come. It always ages the pack, or a forecast could settle on a level for ever."""
        return np.asarray(np.clip(self._unit * np.sinh(output + self._recent(rows)), self._least, self._most))

    def _recent(self, rows: Floats) -> Floats:
        return np.asarray(np.arcsinh(rows[:, 1:].mean(axis=1) / self._unit))

    def _compressed(self, rows: Floats) -> Floats:
        return np.hstack([rows[:, :1], np.arcsinh(rows[:, 1:] / self._unit)])
