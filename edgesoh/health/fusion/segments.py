"""Cuts one feature's life into segments that a line fits. A segment is known by the row at which it starts."""

from itertools import pairwise

import numpy as np

from edgesoh.kernels.window_fit import MARGIN, WindowFit
from edgesoh.samples import Floats

_MOST_DERIVED = 4  # with more, the segments of different cells no longer correspond
_LEAST_POINTS = 5
_MEDIAN_BEND = 0.6745 * 6**0.5  # the median absolute second difference of unit Gaussian noise
_LEAST_NOISE = 1e-6  # of a normalised feature
_SEARCH_STEPS = 20
_SETTLING_ROUNDS = 3


def cut(cycle: Floats, values: Floats, wanted: int | None) -> list[int]:
    """`wanted` segments, as far as there are points for them; by default as many as stand out of the noise."""
    rows = np.flatnonzero(np.isfinite(values))
    if wanted == 1 or len(rows) < 2 * _LEAST_POINTS:
        return [0]
    x = cycle[rows] - cycle[rows[0]]
    # A short segment would be steady, or accurate, by luck.
    least = max(_LEAST_POINTS, len(x) // (2 * max(wanted or 0, _MOST_DERIVED)))
    y = values[rows]
    noise = max(float(np.median(np.abs(np.diff(y, 2)))) / _MEDIAN_BEND, _LEAST_NOISE)
    # One odd cycle is not a change of behaviour.
    y[1:-1] = np.median([y[:-2], y[1:-1], y[2:]], axis=0)
    # The kernel takes even steps, and the table may skip cycles.
    even_x = np.linspace(0, x[-1], len(x))
    even_y = np.interp(even_x, x, y)

    starts = _starts(even_y, MARGIN * noise**2)
    if wanted or len(starts) > _MOST_DERIVED:
        starts = _at_most(even_y, wanted or _MOST_DERIVED)
    edges = [0]
    for start in np.searchsorted(x, even_x[starts[1:]]).tolist():
        if (edge := min(start, len(x) - least)) >= edges[-1] + least:
            edges.append(edge)
    edges.append(len(x))
    _settle(x, y, edges, least)
    while wanted and len(edges) <= wanted and _split_one(x, y, edges, least):
        _settle(x, y, edges, least)
    return [0, *rows[edges[1:-1]].tolist()]


def spans(starts: list[int], length: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise([*starts, length])]


def _starts(values: Floats, threshold: float) -> list[int]:
    closed = WindowFit(threshold).push_all(values)
    return [0, *np.cumsum(closed["points"]).tolist()]


def _at_most(values: Floats, count: int) -> list[int]:
    """The cuts at the lowest threshold that gives no more than `count` segments."""
    low, high = _LEAST_NOISE**2, float(np.ptp(values)) ** 2 + _LEAST_NOISE**2
    for _ in range(_SEARCH_STEPS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if len(_starts(values, middle)) > count else (low, middle)
    return _starts(values, high)


def _settle(x: Floats, y: Floats, edges: list[int], least: int) -> None:
    """A growing window notices a bend late. Move each cut to where its two lines fit best."""
    for _ in range(_SETTLING_ROUNDS):
        for index in range(1, len(edges) - 1):
            edges[index] = _best_split(x, y, edges[index - 1], edges[index + 1], least)[1]


def _split_one(x: Floats, y: Floats, edges: list[int], least: int) -> bool:
    """No threshold need give the wanted count exactly. Add the cut that helps most, if there is room for one."""
    splits = [_best_split(x, y, low, high, least) for low, high in pairwise(edges) if high - low >= 2 * least]
    if splits:
        edges[:] = sorted([*edges, max(splits)[1]])
    return bool(splits)


def _best_split(x: Floats, y: Floats, low: int, high: int, least: int) -> tuple[float, int]:
    """The squared error that two lines save over one, and where the second starts."""
    x, y = x[low:high], y[low:high]
    forwards, backwards = _squared_errors(x, y), _squared_errors(x[::-1], y[::-1])[::-1]
    places = np.arange(least, len(x) - least + 1)
    saved = forwards[-1] - forwards[places - 1] - backwards[places]
    return float(saved.max()), low + int(places[saved.argmax()])


def _squared_errors(x: Floats, y: Floats) -> Floats:
    """Of the line through the first point, the first two, and so on."""
    x, y, n = x - x[0], y - y[0], np.arange(1, len(x) + 1)
    sx, sy, sxx, sxy, syy = np.cumsum([x, y, x * x, x * y, y * y], axis=1)
    spread = np.maximum(sxx - sx * sx / n, np.finfo(float).tiny)
    return np.asarray(syy - sy * sy / n - (sxy - sx * sy / n) ** 2 / spread)
