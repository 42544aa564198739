"""Ranges and their ticks, for numbers and for time."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from edgesoh.report.words import DAY_S, is_date

_MOST_TIME_TICKS = 8
_LEAST_SPAN_S = 3600.0
_HOUR_STEPS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 96, 168, 336)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200)
_MONTH_S = 30.44 * DAY_S
_LAST_DATE_S = 2e10


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]
    title: str = ""

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def number_axis(low: float, high: float, title: str = "", most: int = 6, unit: str = "") -> Axis:
    if high <= low:
        high = low + (abs(low) or 1.0) / 100
    rough = (high - low) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    return Axis(low, high, [(k * step, f"{k * step:.{decimals}f}{unit}") for k in counts], title)


def time_axis(first_s: float, last_s: float) -> Axis:
    """Local dates for Unix time, and otherwise the days or hours of the samples' own clock."""
    if last_s - first_s < _LEAST_SPAN_S:
        middle_s = (first_s + last_s) / 2
        first_s, last_s = middle_s - _LEAST_SPAN_S / 2, middle_s + _LEAST_SPAN_S / 2
    if is_date(first_s) and last_s < _LAST_DATE_S:
        ticks = [(at.timestamp(), label) for at, label in _dates(first_s, last_s)]
        return Axis(first_s, last_s, [tick for tick in ticks if first_s <= tick[0] <= last_s])
    unit_s, name = (3600.0, "Hours") if max(-first_s, last_s) < 2 * DAY_S else (DAY_S, "Days")
    axis = number_axis(first_s / unit_s, last_s / unit_s, most=_MOST_TIME_TICKS)
    ticks = [(value * unit_s, label) for value, label in axis.ticks]
    return Axis(first_s, last_s, ticks, f"{name} on the samples' own clock")


def _dates(first_s: float, last_s: float) -> Iterator[tuple[datetime, str]]:
    first, last = datetime.fromtimestamp(first_s), datetime.fromtimestamp(last_s)
    rough_s = (last_s - first_s) / _MOST_TIME_TICKS
    if hours := next((each for each in _HOUR_STEPS if 3600 * each >= rough_s), None):
        at = datetime(first.year, first.month, first.day)
        while at <= last:
            yield at, f"{at:%H:%M}" if at.hour or at.minute else f"{at.day} {at:%b}"
            at += timedelta(hours=hours)
        return
    months = next(each for each in _MONTH_STEPS if each * _MONTH_S >= rough_s)
    for month in range(12 * first.year // months * months, 12 * last.year + 12, months):
        at = datetime(month // 12, month % 12 + 1, 1)
        yield at, f"{at:%b %Y}" if months < 12 else f"{at:%Y}"
