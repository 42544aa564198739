"""Smooth readings of a noisy history."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgesoh.life.history import History
from edgesoh.samples import Floats

HALF_WINDOW = 4
PERCENTILES = (0.05, 0.5, 0.95)
PATH_POINTS = 48


def running_median(values: Floats) -> Floats:
    """The median of nine points. Near an end it is a robust line, so that a steep fade is not flattened."""
    width = min(2 * HALF_WINDOW + 1, len(values) - 1 + len(values) % 2)
    if width < 3:
        return values
    half = width // 2
    middle = np.sort(sliding_window_view(values, width), axis=1)[:, half]
    return np.concatenate(
        [_robust_line(values[:width])[:half], middle, _robust_line(values[-width:])[-half:]]
    )


def _robust_line(values: Floats) -> Floats:
    """Theil and Sen's line through evenly spaced values."""
    steps = np.arange(len(values))
    first, second = np.nonzero(steps[:, None] < steps)
    slope = _median((values[second] - values[first]) / (second - first))
    return np.asarray(_median(values - slope * steps) + slope * steps)


def _median(values: Floats) -> float:
    """Quicker than numpy's on a handful of values."""
    ordered = sorted(values.tolist())
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def starting_ah(history: History) -> float:
    return float(np.median(history.capacity_ah[: min(9, 1 + len(history.cycle) // 4)]))


def runs(cycle: Floats, values: Floats) -> list[Floats]:
    """`values`, cut at each pause that is longer than the window before it. No point vouches for one across that."""
    width = 2 * HALF_WINDOW
    pauses = np.diff(cycle)[width:] > (cycle[width:] - cycle[:-width])[:-1]
    return np.split(values, np.flatnonzero(pauses) + width + 1)


def present_ah(history: History) -> float:
    return float(running_median(runs(history.cycle, history.capacity_ah)[-1][-2 * HALF_WINDOW - 1 :])[-1])


def continued(history: History, cycles: Floats) -> Floats:
    """The smoothed capacity at any cycles. Past the history's end, its last tenth's slope goes on."""
    smooth, last = running_median(history.capacity_ah), history.cycle[-1]
    span = max(last - history.cycle[0], 1e-9)
    recent = 10 * (np.interp(last - span / 10, history.cycle, smooth) - smooth[-1])
    fade = max(recent, (smooth[0] - smooth[-1]) / 2, 0.0) / span
    return np.asarray(np.interp(cycles, history.cycle, smooth) - fade * np.maximum(cycles - last, 0))


def crossings(cycles: Floats, paths: Floats, level_ah: float) -> Floats:
    """The cycle at which each row first reaches a level; infinite if it never does."""
    reached = paths <= level_ah
    after, rows = reached.argmax(axis=1), np.arange(len(paths))
    before = np.maximum(after - 1, 0)
    above, below = paths[rows, before], paths[rows, after]
    share = (above - level_ah) / np.maximum(above - below, 1e-300) * (after > 0)
    return np.where(reached.any(axis=1), cycles[before] + share * (cycles[after] - cycles[before]), np.inf)


def interval_means(history: History, edges: Floats) -> Floats:
    """The mean capacity between neighbouring cycles of `edges`, along its last axis."""
    cycle, capacity = history.cycle, history.capacity_ah
    area = np.concatenate([[0.0], np.cumsum(np.diff(cycle) * (capacity[1:] + capacity[:-1]) / 2)])
    inside = np.clip(edges, cycle[0], cycle[-1])
    before = np.searchsorted(cycle, inside, side="right") - 1
    at_edges = np.interp(inside, cycle, capacity)
    areas = area[before] + (inside - cycle[before]) * (capacity[before] + at_edges) / 2
    return np.asarray(np.diff(areas + (edges - inside) * at_edges) / np.diff(edges))


def scatter_ah(history: History) -> Floats:
    """For each point, how far it lies from the line through its neighbours, scaled to a standard deviation."""
    cycle, capacity = history.cycle, history.capacity_ah
    share = (cycle[1:-1] - cycle[:-2]) / (cycle[2:] - cycle[:-2])
    off = capacity[1:-1] - (1 - share) * capacity[:-2] - share * capacity[2:]
    return np.pad(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2), 1, mode="edge")
