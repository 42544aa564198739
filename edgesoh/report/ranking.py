"""What is wrong with a pack, and so which packs come first."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from edgesoh.report import words
from edgesoh.report.findings import cell_findings
from edgesoh.report.status import PackStatus

# A pack that cannot be read may be in any state, so it comes before one that is known to be merely uneven.
# One that only waits for its first estimate asks nothing of anybody.
STATES = ("alarm", "fault", "warning", "ok", "unknown")
_SOON_DAYS = 90.0
_ALARM_CLEARS = 0.02  # this far above its threshold


class Concern(NamedTuple):
    state: str
    label: str
    text: str


def concerns(status: PackStatus) -> Iterator[Concern]:
    """The gravest first."""
    estimate, pack = status.estimate, status.pack
    if estimate is not None and estimate.alarm:
        level = pack.alarm_soh or pack.eol_soh
        threshold = f"{100 * level:g}\u00a0%"
        text = f"Health has fallen to the alarm's threshold of {threshold}."
        if (estimate.soh or 0.0) > level + _ALARM_CLEARS:
            text = f"The alarm is from an earlier threshold. The next estimate will use {threshold}."
        yield Concern("alarm", "Alarm", text)
    if fault := words.why_not_read(status):
        yield Concern("fault", "Fault" if status.reading or not status.link else "Not read", fault)
    if estimate is None:
        return
    for warning in estimate.warnings.values():
        yield Concern("warning", "Check settings", warning[:1].upper() + warning[1:])
    if estimate.rul_days == 0 and not estimate.alarm:
        yield Concern("warning", "Worn", "The pack has probably reached its end of life.")
    elif estimate.rul_days_high is not None and estimate.rul_days_high <= _SOON_DAYS and not estimate.alarm:
        within = words.days(max(estimate.rul_days_high, 1.0))
        yield Concern("warning", "Worn", f"At the recent usage, the end of life is expected within {within}.")
    for finding in cell_findings(estimate.cells, "\u00a0"):
        yield Concern("warning", "Check cells", finding)


def verdict(status: PackStatus) -> Concern:
    """The gravest concern, or that there is none."""
    if concern := next(concerns(status), None):
        return concern
    if status.estimate is None or status.estimate.soh is None:
        return Concern("unknown", "Waiting", words.why_no_estimate(status))
    return Concern("ok", "OK", "")


def worst_first(statuses: Iterable[PackStatus]) -> list[PackStatus]:
    def rank(status: PackStatus) -> tuple[int, float]:
        soh = status.estimate.soh if status.estimate else None
        return STATES.index(verdict(status).state), math.inf if soh is None else soh

    return sorted(statuses, key=rank)
