"""Figures and findings in plain words."""

import time
from datetime import datetime

from edgesoh.estimate import Estimate
from edgesoh.report.status import PackStatus
from edgesoh.samples import UNIX_TIMES_S

DAY_S = 86400.0
_OLD_S = 2 * DAY_S  # a pack that is read gets an estimate at least daily
_SPANS = (  # below this many of a unit, it is the one to use
    (100, 1.0, "second"),
    (100, 60.0, "minute"),
    (48, 3600.0, "hour"),
    (100, DAY_S, "day"),
    (24, 30.44 * DAY_S, "month"),
)


def is_date(time_s: float) -> bool:
    return UNIX_TIMES_S[0] < time_s < UNIX_TIMES_S[1]


def day(time_s: float) -> str:
    if is_date(time_s):
        at = datetime.fromtimestamp(time_s)
        return f"{at.day} {at:%b %Y}"
    return f"day {time_s // DAY_S:.0f}"


def moment(time_s: float) -> str:
    if is_date(time_s):
        return f"{day(time_s)}, {datetime.fromtimestamp(time_s):%H:%M}"
    minutes = int(time_s % DAY_S // 60)
    return f"{day(time_s)}, {minutes // 60:02}:{minutes % 60:02}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(seconds: float) -> str:
    for most, unit_s, unit in _SPANS:
        if seconds < most * unit_s:
            return counted(round(seconds / unit_s), unit)
    years = seconds / (365.25 * DAY_S)
    return f"{years:.{1 if years < 10 else 0}f} years"


def days(count: float) -> str:
    return span(count * DAY_S) if count >= 2 else counted(round(count), "day")


def percent(share: float, decimals: int = 1) -> str:
    return f"{100 * share:.{decimals}f}\u00a0%"


def life(estimate: Estimate | None) -> tuple[str, str]:
    """The remaining life, and its interval or why there is none."""
    if estimate is None or estimate.soh is None:
        return "Unknown", "needs a state of health first"
    low, middle, high = estimate.rul_days_low, estimate.rul_days, estimate.rul_days_high
    if low is None:
        return "Too early to say", "needs more estimates"
    if high == 0:
        return "None", "it has reached its end of life"
    if middle == 0:
        return "Probably none", "it is at about its end of life"
    if middle is None:
        return f"Over {days(low)}" if low >= 1 else "No end in sight", "too little fade to say more"
    if high is None:
        return days(middle), f"at least {days(low)}"
    number, unit = days(low).split()
    return days(middle), f"{number if unit in days(high) else days(low)} to {days(high)}"


def why_no_estimate(status: PackStatus) -> str:
    if status.estimate is not None and status.estimate.needs:
        return f"No estimate yet. It needs {status.estimate.needs}."
    if status.link is not None and status.reading_age_s is None:
        return "No estimate yet, as no reading has come from this pack."
    return "No estimate yet. It needs a full charge, then a deep discharge."


def why_not_read(status: PackStatus) -> str | None:
    if status.problem:
        return status.problem[0].upper() + status.problem[1:]
    if status.link is None or status.reading is not None:
        return None
    if not status.link.connected:
        return f"The port {status.link.port} is not open."
    if status.reading_age_s is None:
        return "The device has not answered yet."
    return f"No reading for {span(status.reading_age_s)}."


def how_old(status: PackStatus) -> str | None:
    """For a live pack whose figures are no longer today's."""
    estimate = status.estimate
    if status.link is None or estimate is None or estimate.soh is None or not is_date(estimate.time_s):
        return None
    age_s = (status.reading.time_s if status.reading else time.time()) - estimate.time_s
    if age_s < _OLD_S:
        return None
    return f"The figures are from {day(estimate.time_s)}, {span(age_s)} ago."
