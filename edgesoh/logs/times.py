"""Seconds from a column of numbers, dates, clock times or durations."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from edgesoh.logs.format import FieldError
from edgesoh.logs.numbers import MISSING
from edgesoh.samples import Floats

_DAY_S = 86400
_LONGEST_STEP_OVER_MIDNIGHT_S = 6 * 3600
_SWAPPED_ROWS_S = 60
_SPREADSHEET_DAYS = (36526, 73051)  # the years 2000 to 2100
_SPREADSHEET_EPOCH_DAY = 25569
_EPOCH_DAY = dt.date(1970, 1, 1).toordinal()
_MONTHS = "january february march april may june july august september october november december"
_CLOCK = r"(\d{1,9}):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
_DURATION = re.compile(rf"(?:(\d{{1,6}})(?: ?d(?:ays?)?,? ?|\.))?{_CLOCK}")
_MOMENT = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}([-/.])\d\d?\2\d{1,4}|\d\d?[- ][a-z]{3,9}\.?[- ]\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4})"
    rf"(?:(?:t|_|,? ){_CLOCK} ?(z|utc|gmt|(?:utc|gmt)? ?[+-]\d\d(?::?\d\d)?)?)?"
)
_BASIC_ISO = re.compile(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_NO_TIME = "not a number, a date or a time; write seconds, h:mm:ss or a date such as 2024-03-01 14:30:00"


class Times:
    """Reads one column in row order. `survey` gives all its fields, should day and month need settling."""

    def __init__(
        self, read_number: Callable[[str], float], date_order: str | None, survey: Callable[[], Iterable[str]]
    ) -> None:
        self.kind: str | None = None
        self.lost_seconds = False  # rows share a date-time that stops at the minute
        self._read_number = read_number
        self._order = date_order
        self._survey = survey
        self._zoned: bool | None = None
        self._previous_s = math.nan
        self._midnights = 0
        self._may_wrap = True

    def read(self, field: str) -> float:
        text = " ".join(field.lower().split())
        if text in MISSING:
            return math.nan
        if match := _DURATION.fullmatch(text):
            self.expect("clock")
            return self._clock(*match.groups())
        if match := _MOMENT.fullmatch(text) or _MOMENT.fullmatch(_BASIC_ISO.sub(r"\1-\2-\3t\4:\5:\6", text)):
            self.expect("date")
            date, _, hours, minutes, seconds, half, zone = match.groups()
            return self._moment(date, hours, minutes, seconds, half, zone)
        if ":" in text or "/" in text:
            raise FieldError(_NO_TIME)
        number = self._read_number(field)
        self.expect("number")
        return number

    @property
    def date_style(self) -> tuple[str | None, bool] | None:
        """Once it has read a date with a time: the order of day and month, if known, and whether it had a zone."""
        return None if self._zoned is None else (self._order, self._zoned)

    def follow(self, values: Floats) -> None:
        """Note the next rows, which were read elsewhere: as dates in its style, or else as numbers."""
        if (known := values[~np.isnan(values)]).size:
            if self.date_style:
                self._previous_s = float(known[-1])
            else:
                self.expect("number")

    def expect(self, kind: str) -> None:
        if self.kind not in (None, kind):
            above = {"number": "numbers", "date": "dates", "clock": "times with no date"}[self.kind]
            raise FieldError(f"but the rows above hold {above}; write every time in one way")
        self.kind = kind

    def _clock(
        self, days: str | None, hours: str, minutes: str, seconds: str | None, half: str | None
    ) -> float:
        if seconds is None and half is None:
            raise FieldError("which may be hours and minutes, or minutes and seconds; write h:mm:ss")
        time_s = int(days or 0) * _DAY_S + _seconds(hours, minutes, seconds, half)
        self._may_wrap = self._may_wrap and days is None and time_s < _DAY_S
        if self._may_wrap and time_s - self._previous_s <= _LONGEST_STEP_OVER_MIDNIGHT_S - _DAY_S:
            self._midnights += 1
        elif self._may_wrap and self._midnights and time_s - self._previous_s > _DAY_S - _SWAPPED_ROWS_S:
            self._midnights -= 1
        self._previous_s = time_s
        return self._midnights * _DAY_S + time_s

    def _moment(
        self,
        date: str,
        hours: str | None,
        minutes: str,
        seconds: str | None,
        half: str | None,
        zone: str | None,
    ) -> float:
        time_s: float = self._day(date) * _DAY_S
        if hours is None:
            return time_s
        if int(hours) > 24:
            raise FieldError("which is no time of day")
        if self._zoned not in (None, zone is not None):
            raise FieldError("but only some rows name a time zone; give it in all or in none")
        self._zoned = zone is not None
        time_s += _seconds(hours, minutes, seconds, half) - (_offset_s(zone) if zone else 0)
        self.lost_seconds = self.lost_seconds or (seconds is None and time_s == self._previous_s)
        self._previous_s = time_s
        return time_s

    def _day(self, date: str) -> int:
        if self._order is None and (match := _YEAR_LAST.fullmatch(date)):
            first, separator, second, year = match.groups()
            if separator == ".":  # nobody writes the month first with points
                return _day_number(date, "dmy")
            if int(first) == int(second) and len(year) == 4:
                return _day_number(date, "dmy")
            self._order = _shown_order([date]) or _shown_order(self._survey())
            if self._order is None:
                raise FieldError(
                    "and no row shows which is the day and which the month; pass --date-order dmy or mdy"
                )
        return _day_number(date, self._order)


def are_whole_days(values: Floats) -> bool:
    """Whether these numbers could be a spreadsheet's dates with no time of day."""
    days = values[np.isfinite(values)]
    in_range = (days >= _SPREADSHEET_DAYS[0]) & (days <= _SPREADSHEET_DAYS[1])
    return bool(days.size and in_range.all() and (days == days.round()).all())


def unix_s_of_days(days: Floats) -> Floats:
    return (days - _SPREADSHEET_EPOCH_DAY) * _DAY_S


def looks_like_days(values: Floats) -> bool:
    """Whether these seconds are really a spreadsheet's dates: days since 1900, on whole seconds of the day."""
    days = values[np.isfinite(values)]
    if len(days) < 3 or not _SPREADSHEET_DAYS[0] <= days.min() <= days.max() <= _SPREADSHEET_DAYS[1]:
        return False

    def whole(each: Floats) -> bool:
        return bool(np.abs(each - each.round()).max() < 0.01)

    return whole(days * _DAY_S) and not whole(days * 1e4)


def _shown_order(fields: Iterable[str]) -> str | None:
    for field in fields:
        if match := _YEAR_LAST.match(field):
            first, _, second, year = match.groups()
            if int(first) > 12 and len(year) == 4:  # 24/01/15 may begin with its year
                return "dmy"
            if int(second) > 12 >= int(first):
                return "mdy"
    return None


@lru_cache(maxsize=64)
def _day_number(date: str, order: str | None) -> int:
    first, second, third = re.findall(r"\d+|[a-z]+", date)
    if first.isdigit() and len(first) > 2:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "mdy" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    if month.isalpha():
        month = next((str(n) for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)), "0")
    if len(year) not in (2, 4):
        raise FieldError(_NO_TIME)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH_DAY
    except ValueError:
        hint = f" in the order {order}; check --date-order" if _YEAR_LAST.fullmatch(date) else ""
        raise FieldError(f"which is no date{hint}") from None


def _seconds(hours: str, minutes: str, seconds: str | None, half: str | None) -> float:
    hour, minute, second = int(hours), int(minutes), float(seconds.replace(",", ".")) if seconds else 0.0
    if minute > 59 or second >= 61 or (half and hour > 12):
        raise FieldError("which is no time")
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return hour * 3600 + minute * 60 + second


def _offset_s(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)
