"""One log file, in any dialect, as rows of time, current, voltage, temperature and cell voltages."""

import logging
import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs import gaps, neware
from edgesoh.logs.dialects import Dialect
from edgesoh.logs.direction import SignWatch, StepSummary, direction_of
from edgesoh.logs.header import NEEDED, Header
from edgesoh.logs.layout import Layout
from edgesoh.logs.opening import DATE_ORDERS, Opening
from edgesoh.logs.scales import PROBE_RANGE_C, Scales
from edgesoh.logs.table import BLOCK_ROWS, NoHeaderError, Table, open_table
from edgesoh.logs.times import are_whole_days, unix_s_of_days
from edgesoh.logs.units import SECONDS
from edgesoh.samples import CURRENT, TEMPERATURE, TIME, Floats

logger = logging.getLogger(__name__)

JITTER_S = 5.0  # loggers swap neighbouring rows now and then; a longer step back is another clock
_LEAST_FILLED_ROWS = 20


class LogFile:
    """Its attributes are known once `blocks` has yielded."""

    def __init__(self, path: str, layout: Layout) -> None:
        self.path, self._layout = path, layout
        self.dialect: Dialect | None = None
        self.has_clock_times = self.marks_gaps = self.marks_holes = False
        self._marks: list[gaps.Mark] = []
        self.offsets_s: dict[str, float] = {}  # from its time to Unix time, by order of day and month

    @property
    def unix_offset_s(self) -> float | None:
        """The one offset, unless the file is undated or leaves day and month open."""
        offsets_s = set(self.offsets_s.values())
        return offsets_s.pop() if len(offsets_s) == 1 else None

    def take_gaps(self) -> list[gaps.Mark]:
        """The rows marked as following missing samples, since the last call."""
        taken, self._marks = self._marks, []
        return taken

    def blocks(self) -> Generator[Floats, None, None]:
        has_samples, self._marks = False, []
        binary = self.path.lower().endswith(neware.SUFFIXES)
        for rows in self._in_order(self._decoded() if binary else self._parsed()):
            has_samples = has_samples or bool(np.isfinite(rows[:, :TEMPERATURE]).all(axis=1).any())
            if self._layout.invert_current:
                rows[:, CURRENT] *= -1
            elif self._layout.current_sign in ("charge", "discharge"):
                rows[:, CURRENT] = np.abs(rows[:, CURRENT]) * direction_of(self._layout.current_sign)
            if len(rows):
                yield rows
        if not has_samples:
            raise LogError(f"{self.path}: no row has a time, a current and a voltage")

    def _decoded(self) -> Iterator[tuple[int, Floats]]:
        rows, offset_s = neware.read_neware(self.path)
        self.offsets_s = dict.fromkeys(DATE_ORDERS, offset_s)
        for start in range(0, len(rows), BLOCK_ROWS):
            yield start + 1, rows[start : start + BLOCK_ROWS]

    def _parsed(self) -> Iterator[tuple[int, Floats]]:
        header = Header(self.path, self._layout)
        try:
            with open_table(self.path, header.accepts, self._layout) as table:
                header.accepts(table.names)  # a workbook's later sheets were offered too
                self.dialect = header.dialect
                yield from self._converted(table, header)
        except NoHeaderError as error:
            raise header.refusal(str(error)) from None

    def _converted(self, table: Table, header: Header) -> Iterator[tuple[int, Floats]]:
        time, current, voltage = (index for role in NEEDED if (index := header.column(role)) is not None)
        opening = Opening(table, header, time)
        scales = Scales(header, opening, time, current, voltage)
        if header.dialect.date or header.dialect.started:
            self.offsets_s = opening.offsets_s(scales.time.factor)
        probe = [scales.temperature] if scales.temperature else []
        wanted = [scales.time, scales.current, scales.voltage, *probe, *scales.cells]
        settled = self._layout.current_sign or self._layout.invert_current
        state = None if self._layout.current_sign else header.column("direction")
        day = opening.day_column()
        sign: Callable[[Floats], None] | None = None
        if not settled and state is None and (self._layout.current_column or not header.dialect.exact):
            sign = (
                StepSummary(self.path, table.preamble)
                if header.dialect.step_summary
                else SignWatch(self.path)
            )
        mark = next(iter(header.matching((gaps.COLUMN,))), None)
        bridged = next(iter(header.matching((gaps.BRIDGED_COLUMN,))), None)
        self.marks_gaps, self.marks_holes = mark is not None, bridged is not None
        positions = [column.position for column in wanted]
        positions += [one for one in (bridged, mark, state, day) if one is not None]
        if len(set(positions)) < len(positions):
            raise LogError(f"{self.path}: one column is named for two purposes; check the --*-column flags")
        for first_row, rows in table.blocks(
            positions,
            times=[time] if day is None else [time, day],
            texts={} if state is None else {state: direction_of},
            keep=opening.is_sample if opening.is_nested else None,
            units=opening.units,
        ):
            if day is not None:
                counted = table.time_kinds[day] == "number" and are_whole_days(rows[:, -1])
                midnight_s = unix_s_of_days(rows[:, -1]) if counted else rows[:, -1]
                rows[:, TIME] = rows[:, TIME] % SECONDS["d"] + midnight_s
                rows = rows[:, :-1]
            self.has_clock_times = table.time_kinds[time] == "clock"
            if state is not None:
                rows = self._directed(rows[:, :-1], rows[:, -1], first_row)
            for target, (_, factor, offset) in enumerate(wanted):
                if factor != 1 or offset:
                    rows[:, target] = rows[:, target] * factor + offset
            if mark is not None:
                rows = self._unmarked(rows, first_row)
            if bridged is not None:
                rows = self._unbridged(rows, first_row)
            if not probe:
                rows = np.insert(rows, TEMPERATURE, np.nan, axis=1)
            elif not header.dialect.exact:
                celsius = rows[:, TEMPERATURE]
                celsius[(celsius < PROBE_RANGE_C[0]) | (celsius > PROBE_RANGE_C[1])] = np.nan
            if sign:
                sign(rows)
            yield first_row, rows

    def _unmarked(self, rows: Floats, first_row: int) -> Floats:
        marks = np.nan_to_num(rows[:, -1])
        for row in np.flatnonzero((marks != 0) & (marks != 1))[:1]:
            raise LogError(
                f"{self.path}, row {first_row + row}: {gaps.COLUMN!r} holds {marks[row]:g}; "
                "write 1 in a row that follows a gap, and 0 or nothing in the others"
            )
        self._marks += map(gaps.Mark, rows[(marks == 1) & np.isfinite(rows[:, TIME]), TIME].tolist())
        return rows[:, :-1]

    def _unbridged(self, rows: Floats, first_row: int) -> Floats:
        for row in np.flatnonzero(np.isinf(rows[:, -1]))[:1]:
            raise LogError(
                f"{self.path}, row {first_row + row}: {gaps.BRIDGED_COLUMN!r} holds {rows[row, -1]:g}; "
                "write the net charge in a row that follows missing samples, and nothing in the others"
            )
        given = np.isfinite(rows[:, -1]) & np.isfinite(rows[:, TIME])
        if len(rows) >= _LEAST_FILLED_ROWS and given.all() and 2 * np.count_nonzero(rows[:, -1]) < len(rows):
            raise LogError(
                f"{self.path}, row {first_row}: {gaps.BRIDGED_COLUMN!r} is filled with 0, which says that no "
                "charge flowed; leave it blank where no samples are missing"
            )
        sign = -1 if self._layout.invert_current else 1
        self._marks += (
            gaps.Mark(time_s, True, sign * ah) for time_s, ah in rows[given][:, [TIME, -1]].tolist()
        )
        return rows[:, :-1]

    def _directed(self, rows: Floats, direction: Floats, first_row: int) -> Floats:
        amps = rows[:, CURRENT]
        if self._layout.direction_column:
            lost = (np.nan_to_num(direction) == 0) & (amps > 0.05 * np.nanmax(amps, initial=0))
            if lost.sum() > 0.5 * (amps > 0).sum():
                raise LogError(
                    f"{self.path}, row {first_row + lost.argmax()}: current flows, but "
                    f"{self._layout.direction_column!r} says neither charge (C) nor discharge (D); "
                    "check --direction-column"
                )
        amps[(direction < 0) & (amps > 0)] *= -1
        return rows

    def _in_order(self, blocks: Iterator[tuple[int, Floats]]) -> Iterator[Floats]:
        """Leaves out empty rows, and a single row whose time falls back. Refuses a clock that stays back."""
        latest_s, strays = -math.inf, 0
        fault: LogError | None = None  # of a block's last row, until the next shows whether it stood alone
        for first_row, rows in blocks:
            time_s = rows[:, TIME]
            timed = np.isfinite(time_s)
            reached_s = np.fmax(np.fmax.accumulate(np.where(timed, time_s, -math.inf)), latest_s)
            back = timed & (time_s < reached_s - JITTER_S)
            latest_s = reached_s[-1]
            if fault or back.any():
                places = np.flatnonzero(timed)
                fallen = back[places]
                if fault and fallen[:1].any():
                    raise fault
                if places.size:
                    fault = None
                for row in places[fallen & np.append(fallen[1:], True)][:1]:
                    fault = LogError(
                        f"{self.path}, row {first_row + row}: time goes back from {reached_s[row]:.10g} s to "
                        f"{time_s[row]:.10g} s; rows must be in time order, on one clock (--time-column picks another)"
                    )
                    if row != places[-1]:
                        raise fault
                strays += int(back.sum())
            yield rows if timed.all() and not back.any() else rows[~(back | np.isnan(rows).all(axis=1))]
        if fault:
            raise fault
        if strays:
            logger.warning("%s: left out %d single rows whose time falls back", self.path, strays)
