"""A log's first rows, as evidence of its units, its probes and its date."""

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from edgesoh.logs.format import FieldError
from edgesoh.logs.header import Header
from edgesoh.logs.table import Table
from edgesoh.logs.times import Times
from edgesoh.logs.units import unit_of
from edgesoh.samples import Floats

ROWS = 4000
UNIX_TIMES_S = (5e8, 4e9)  # wider than for a live clock, as a log may be from before 2001
DATE_ORDERS = ("dmy", "mdy")
_DATED_ROWS = 40


class Opening:
    def __init__(self, table: Table, header: Header, time: int) -> None:
        self._table, self._header, self._time = table, header, time
        self._indent = next(i for i, name in enumerate(table.names) if name) if header.dialect.nested else 0
        first = next(filter(any, table.peek(3)), [])
        words = [field.strip() for field in first if field.strip()]
        has_units = sum(unit_of(word) is not None for word in words) >= 2 and np.isnan(_numbers(words)).all()
        self.units = [field.strip() for field in first] if has_units else []

    @property
    def is_nested(self) -> bool:
        return bool(self._indent)

    def is_sample(self, fields: Sequence[str]) -> bool:
        if self.units and [field.strip() for field in fields] == self.units:
            return False
        return not any(field.strip() for field in fields[: self._indent])

    @cached_property
    def _rows(self) -> list[Sequence[str]]:
        rows = self._table.peek(ROWS)
        return [row for row in rows if self.is_sample(row) and _field(row, self._time)]

    def numbers(self, column: int) -> Floats:
        return _numbers([_field(row, column) for row in self._rows])

    def unit(self, column: int) -> str | None:
        """From the column's name, from a row of units under the names, or from a column of units beside it."""
        if unit := self._header.headings[column].unit:
            return unit
        if self._table.names[column + 1 : column + 2] == ["units"] and self._rows:
            return unit_of(_field(self._rows[0], column + 1))
        return unit_of(_field(self.units, column))

    @cached_property
    def time_is_number(self) -> bool:
        return not self._rows or bool(np.isfinite(self.numbers(self._time)).any())

    def times(self, seconds: float) -> Floats:
        """The time column, in which a bare number is so many `seconds`. NaN if it holds dates."""
        if self.time_is_number:
            return self.numbers(self._time) * seconds
        clock = Times(_number, None, tuple)
        clock.expect("clock")
        return np.array([_read(clock, _field(row, self._time)) for row in self._rows])

    def day_column(self) -> int | None:
        """The column of dates, where `date` and `time` of day stand apart."""
        names = self._table.names
        if names[self._time] != "time" or "date" not in names or self.time_is_number:
            return None
        day = names.index("date")
        apart = np.isfinite(self.times(1)).any() and not any(":" in _field(row, day) for row in self._rows)
        return day if apart else None

    def dates(self) -> dict[str, Floats]:
        """For each order of day and month that fits, the wall clock at a few rows, and NaN at the rest."""
        columns = [index for index in self._header.matching(self._header.dialect.date) if index != self._time]
        if not columns or not self._rows:
            return {}
        texts = [_field(row, columns[0]) for row in self._rows]
        filled = np.flatnonzero([bool(text) for text in texts])
        chosen = filled[np.linspace(0, len(filled) - 1, min(len(filled), _DATED_ROWS)).astype(int)]
        found = {}
        for order in self._orders():
            dates = np.full(len(texts), np.nan)
            dates[chosen] = [_wall_s(texts[row], order) for row in chosen]
            # The last row may be cut short, and a date without a time of day places nothing.
            if np.isfinite(dates[chosen[:-1]]).all() and (dates[np.isfinite(dates)] % 86400).any():
                found[order] = dates
        return found

    def offsets_s(self, seconds: float) -> dict[str, float]:
        """For each order of day and month that fits, what turns the log's time into Unix time."""
        time_s, offsets = self.times(seconds), {}
        for order, dates in self.dates().items():
            if (known := (dates - time_s)[np.isfinite(dates - time_s)]).size:
                offsets[order] = known
        # Read in the wrong order, the date leaps by a month at midnight.
        steady = {order: known for order, known in offsets.items() if np.ptp(known) < 20 * 86400}
        return {order: float(known[0]) for order, known in (steady or offsets).items()} or self._started_s()

    def _started_s(self) -> dict[str, float]:
        started = self._header.dialect.started
        for line in self._table.preamble if started and np.isfinite(self.times(1)).any() else ():
            if found := re.search(rf"{started}\W*(.*\w)", line, re.IGNORECASE):
                dates = {order: _wall_s(found[1], order) for order in self._orders()}
                return {order: date for order, date in dates.items() if math.isfinite(date)}
        return {}

    def _orders(self) -> Sequence[str]:
        return [order] if (order := self._header.layout.date_order) else DATE_ORDERS


def _field(row: Sequence[str], column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if abs(number) < 1e30 else math.nan


def _numbers(texts: Sequence[str]) -> Floats:
    return np.array([_number(text) for text in texts], dtype=np.float64)


def _wall_s(text: str, order: str) -> float:
    number = _number(text)
    for a_second in (1, 1e3, 1e6, 1e9):  # the ranges are far apart, so the size shows the unit
        if UNIX_TIMES_S[0] < number / a_second < UNIX_TIMES_S[1]:
            return number / a_second
    # Nobody writes the month first with points.
    dates = Times(_number, None if re.match(r"\d+\.", text) else order, tuple)
    dates.expect("date")
    return _read(dates, text)


def _read(times: Times, text: str) -> float:
    try:
        return times.read(text)
    except FieldError:
        return math.nan
