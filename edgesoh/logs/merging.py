"""Joins placed files into one stream. Only files that overlap are open together, each with one block in hand."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.placing import DATE_SLACK_S, Part
from edgesoh.samples import CURRENT, TIME, VOLTAGE, Floats

_SAME_S = 0.011
_LEAST_HOLE_S = 60.0
_TOLERANCE = np.array(
    [5e-3, 5e-4]
)  # of current and of voltage: enough for rounding, too little for another run
_MOST_MISFITS = 0.1


class _Cursor:
    def __init__(self, part: Part, width: int) -> None:
        self.part = part
        self._blocks = part.blocks(width)
        self.rows = np.empty((0, width))
        self.latest = self.rows  # the last row handed out
        self.ended = False
        self.compared = self.misfits = 0

    def fill(self) -> None:
        """Read on until the rows in hand span some time, so that the stream can advance."""
        while not self.ended and (not len(self.rows) or self.rows[-1, TIME] <= self.rows[0, TIME]):
            if (rows := next(self._blocks, None)) is None:
                self.ended = True
            else:
                rows = np.vstack([self.rows, rows[np.isfinite(rows[:, TIME])]])
                self.rows = rows[np.argsort(rows[:, TIME], kind="stable")]

    def take(self, before_s: float) -> tuple[Floats, Floats]:
        """Its rows before that time; and the same with the rows around them, to compare others with."""
        count = int(np.searchsorted(self.rows[:, TIME], before_s))
        taken, around = self.rows[:count], np.vstack([self.latest, self.rows[: count + 2]])
        self.rows, self.latest = self.rows[count:], taken[-1:] if count else self.latest
        return taken, around


def merged(parts: Sequence[Part]) -> Iterator[Floats]:
    """Each moment comes from the earliest file that covers it."""
    width = max(part.width for part in parts)
    waiting = deque(sorted(parts, key=lambda part: (part.start_s, part.file.path)))
    cursors: list[_Cursor] = []
    while waiting or cursors:
        for cursor in cursors:
            cursor.fill()
        reach_s = min((one.rows[-1, TIME] for one in cursors if not one.ended), default=math.inf)
        next_s = waiting[0].start_s if waiting else math.inf
        fresh: list[Floats] = []
        covered: list[tuple[_Cursor, Floats]] = []
        for cursor in cursors:
            rows, around = cursor.take(min(reach_s, next_s))
            for other, known in covered:
                rows = _without_repeats(rows, cursor, known, other)
            fresh.append(rows)
            covered.append((cursor, around))
        cursors = [cursor for cursor in cursors if len(cursor.rows) or not cursor.ended]
        if waiting and next_s <= reach_s:
            cursors.append(_Cursor(waiting.popleft(), width))
        if any(map(len, fresh)):
            rows = np.vstack(fresh)
            yield rows[np.argsort(rows[:, TIME], kind="stable")] if fresh[1:] else rows


def _without_repeats(rows: Floats, cursor: _Cursor, known: Floats, other: _Cursor) -> Floats:
    """The rows that lie beyond `known` or in a hole of it. The rest must say the same as it does."""
    if not len(rows) or not len(known):
        return rows
    time_s, known_s = rows[:, TIME], known[:, TIME]
    first = np.searchsorted(known_s, time_s - _SAME_S)
    beyond = np.searchsorted(known_s, time_s + _SAME_S, side="right")
    within = time_s < known_s[-1] + 1e-6
    repeated = within & (beyond > first)
    steps_s = np.diff(known_s)
    hole_s = max(_LEAST_HOLE_S, 10 * float(np.median(steps_s))) if len(steps_s) else 0.0
    between = within & ~repeated & (np.concatenate([[math.inf], steps_s, [math.inf]])[first] <= hole_s)

    # A copy repeats the very rows. Only if none is repeated are the rows on either side the measure.
    copied = 2 * repeated.sum() >= min(between.sum(), np.ptp(first) + 1)
    judged = repeated if copied else repeated | between
    if cursor.part.shift_s != other.part.shift_s:
        judged = judged & (time_s > cursor.part.start_s + DATE_SLACK_S)
    ends = np.stack([first, beyond - 1])[:, judged]
    sides, values = known[ends][..., [CURRENT, VOLTAGE]], rows[judged][:, [CURRENT, VOLTAGE]]
    slack = _TOLERANCE * np.fmax.reduce(np.abs(known[:, [CURRENT, VOLTAGE]]), axis=0)
    misfit = ((values < sides.min(axis=0) - slack) | (values > sides.max(axis=0) + slack)).any(axis=1)
    cursor.compared += len(misfit)
    cursor.misfits += int(misfit.sum())
    if misfit.any() and cursor.misfits > max(1, _MOST_MISFITS * cursor.compared):
        raise LogError(
            f"{cursor.part.file.path}: it covers the same time as {other.part.file.path} with other values, from "
            f"{time_s[judged][misfit][0]:.10g} s; if both are of one pack and the clock starts again, "
            "give the files in order with --end-to-end"
        )
    return np.compress(~(repeated | between), rows, axis=0)
