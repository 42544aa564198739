"""Puts several files of one pack on one clock."""

import logging
import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.file import LogFile
from edgesoh.logs.gaps import Gaps
from edgesoh.logs.opening import DATE_ORDERS, UNIX_TIMES_S
from edgesoh.samples import FIRST_CELL, TIME, Floats

logger = logging.getLogger(__name__)

DATE_SLACK_S = 2.0  # dates are often whole seconds
END_TO_END_GAP_S = 86400.0


class Part:
    """A file, looked into as far as its first time."""

    def __init__(self, file: LogFile, gaps: Gaps) -> None:
        self.file, self._gaps = file, gaps
        self.shift_s = 0.0
        blocks = file.blocks()
        again = Path(file.path).is_file()
        with _quietly(again):
            first = next(rows for rows in blocks if np.isfinite(rows[:, TIME]).any())
        self.first_s = float(first[np.isfinite(first[:, TIME]), TIME].min())
        self.width: int = first.shape[1]
        self._kept = None if again else chain([first], blocks)  # a pipe cannot be read twice
        if again:
            blocks.close()

    @property
    def start_s(self) -> float:
        return self.first_s + self.shift_s

    @property
    def is_on_unix_time(self) -> bool:
        return UNIX_TIMES_S[0] < self.first_s < UNIX_TIMES_S[1]

    def blocks(self, width: int = FIRST_CELL) -> Generator[Floats, None, None]:
        for rows in self._kept or self.file.blocks():
            rows[:, TIME] += self.shift_s
            self._gaps.add(self.file.take_gaps(), self.shift_s)
            missing = width - rows.shape[1]
            yield np.pad(rows, ((0, 0), (0, missing)), constant_values=np.nan) if missing > 0 else rows


@contextmanager
def _quietly(quiet: bool) -> Iterator[None]:
    """A file that is opened twice warns once."""
    loggers = [logging.getLogger(name) for name in ("edgesoh.logs.scales", "edgesoh.logs.table")] * quiet
    for one in loggers:
        one.addFilter(_silence)
    try:
        yield
    finally:
        for one in loggers:
            one.removeFilter(_silence)


def _silence(_: logging.LogRecord) -> bool:
    return False


def place(parts: Sequence[Part]) -> float | None:
    """Shift the parts onto the earliest one's clock. Returns what turns that into Unix time, if they are dated."""
    dated = [part for part in parts if part.file.offsets_s or part.is_on_unix_time]
    if not dated:
        for part in parts:
            if part.file.has_clock_times:
                raise LogError(
                    f"{part.file.path}: its times have no date, so it cannot be placed among other files; "
                    "give the files in order with --end-to-end"
                )
        return None
    if len(dated) < len(parts):
        undated = next(part for part in parts if part not in dated)
        raise LogError(
            f"{undated.file.path}: it has no date, so it cannot be placed beside {dated[0].file.path}; "
            "give the files in order with --end-to-end"
        )
    offsets_s = _offsets_s(parts)
    in_order = sorted(parts, key=lambda part: part.first_s + offsets_s[part])
    # With a file on Unix time among them, all go on it.
    origin_s = 0.0 if any(part.is_on_unix_time for part in parts) else offsets_s[in_order[0]]
    in_order[0].shift_s = offsets_s[in_order[0]] - origin_s
    for before, part in pairwise(in_order):
        # Pieces of one test keep its own clock, which knows no pauses and no daylight saving.
        drift_s = abs(offsets_s[part] - offsets_s[before])
        alike = part.is_on_unix_time == before.is_on_unix_time
        same_test = alike and drift_s <= abs(part.first_s - before.first_s) + DATE_SLACK_S
        part.shift_s = before.shift_s if same_test else offsets_s[part] - origin_s
    return origin_s


def _offsets_s(parts: Sequence[Part]) -> dict[Part, float]:
    """What turns each part's time into Unix time. One date that settles day and month does so for its dialect."""
    offsets_s = {part: 0.0 for part in parts if part.is_on_unix_time}
    for dialect in dict.fromkeys(part.file.dialect for part in parts):
        alike = [part for part in parts if part.file.dialect is dialect and part not in offsets_s]
        orders = [order for order in DATE_ORDERS if all(order in part.file.offsets_s for part in alike)]
        for part in alike:
            found = part.file.offsets_s
            fitting = {found[order] for order in orders or found}
            if len(fitting) == 1:
                offsets_s[part] = fitting.pop()
                continue
            doubt = f"{part.file.path}: its dates could have the day or the month first"
            if not orders or dialect is None or dialect.date_order is None:
                raise LogError(f"{doubt}; give --date-order dmy or mdy")
            orders = [dialect.date_order]
            logger.warning("%s; taken as %s, as the maker writes them (see --date-order)", doubt, orders[0])
            offsets_s[part] = found[orders[0]]
    return offsets_s


def end_to_end(parts: Sequence[Part]) -> Iterator[Floats]:
    """The parts in the order given. One whose time starts again follows after a gap that nothing counts across."""
    width, latest_s, shift_s = max(part.width for part in parts), -math.inf, 0.0
    for part in parts:
        if part.first_s + shift_s < latest_s:
            shift_s = latest_s + END_TO_END_GAP_S - part.first_s
        part.shift_s = shift_s
        for rows in part.blocks(width):
            latest_s = np.fmax.reduce(rows[:, TIME], initial=latest_s)
            yield rows
