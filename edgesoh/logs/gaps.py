"""Gaps that a log marks itself, as they are too short to be seen in its times."""

import heapq
from collections.abc import Iterator

import numpy as np

from edgesoh.samples import TIME, Floats, Samples

COLUMN = "after_gap"


class Gaps:
    """The times of marked rows. They are kept beside the rows, which may be shifted and merged meanwhile."""

    def __init__(self) -> None:
        self._times_s: list[float] = []

    def add(self, times_s: list[float], shift_s: float = 0.0) -> None:
        for time_s in times_s:
            heapq.heappush(self._times_s, time_s + shift_s)

    def split(self, rows: Floats) -> Iterator[Samples]:
        """`rows` as batches, with a new one from each mark."""
        start, after_gap = 0, False
        if self._times_s:
            reached_s = np.fmax.accumulate(np.nan_to_num(rows[:, TIME], nan=-np.inf))
            while self._times_s and self._times_s[0] <= reached_s[-1]:
                row = int(np.searchsorted(reached_s, heapq.heappop(self._times_s)))
                if row > start:
                    yield Samples.from_table(rows[start:row], after_gap=after_gap)
                start, after_gap = row, True
        yield Samples.from_table(rows[start:], after_gap=after_gap)
