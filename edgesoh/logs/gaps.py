"""What a log says of missing samples: gaps too short to be seen in its times, and the charge across holes."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgesoh.samples import TIME, Floats, Samples

COLUMN, BRIDGED_COLUMN = "after_gap", "bridged_ah"


class Mark(NamedTuple):
    time_s: float  # of the row that follows the missing samples
    bridged: bool = False  # if not, a gap
    bridged_ah: float = 0.0


class Gaps:
    """The times of marked rows. They are kept beside the rows, which may be shifted and merged meanwhile."""

    def __init__(self) -> None:
        self._marks: list[Mark] = []

    def add(self, marks: list[Mark], shift_s: float = 0.0) -> None:
        for mark in marks:
            heapq.heappush(self._marks, mark._replace(time_s=mark.time_s + shift_s))

    def split(self, rows: Floats) -> Iterator[Samples]:
        """`rows` as batches, with a new one from each mark."""
        start, after_gap, bridged_ah = 0, False, None
        if self._marks:
            reached_s = np.fmax.accumulate(np.nan_to_num(rows[:, TIME], nan=-np.inf))
            while self._marks and self._marks[0].time_s <= reached_s[-1]:
                mark = heapq.heappop(self._marks)
                row = int(np.searchsorted(reached_s, mark.time_s))
                if row > start:
                    yield Samples.from_table(rows[start:row], after_gap=after_gap, bridged_ah=bridged_ah)
                    start, after_gap, bridged_ah = row, False, None
                if not mark.bridged:
                    after_gap = True
                elif reached_s[row] == mark.time_s:
                    bridged_ah = mark.bridged_ah
        yield Samples.from_table(rows[start:], after_gap=after_gap, bridged_ah=bridged_ah)
