"""State of health: its history with the evidence, and the forecast."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgesoh.estimate import Estimate
from edgesoh.report import words
from edgesoh.report.axes import Axis, number_axis, time_axis
from edgesoh.report.markup import Markup
from edgesoh.report.parts import aside, card, missing
from edgesoh.report.plot import Plot, Point, key
from edgesoh.report.status import PackStatus
from edgesoh.report.words import DAY_S

_SOURCES = {  # drawn in this order, so that the rarest and surest lie on top
    "lstm": ("down", "LSTM"),
    "curve": ("up", "Curve matching"),
    "fusion": ("diamond", "Feature fusion"),
    "symbolic": ("plus", "Symbolic"),
    "anchors": ("square", "Anchors"),
    "count": ("circle", "Full count"),
}
_NEAR = 8.0  # points; evidence or an end of life further from the band would flatten the history
_LEAST_MARGIN = 1.0
_STRAY = 0.02  # this share of the band, above and below, may lie off the chart
_MANY_MARKS = 100
_LABEL_ROOM = 0.09  # below the end of life, for its date
_FURTHEST = 3.0  # an interval is drawn up to this many times the forecast


class Health(NamedTuple):
    """In per cent."""

    time_s: float
    low: float
    soh: float
    high: float


def health_of(estimate: Estimate | None) -> Health | None:
    if estimate is None or estimate.soh is None or estimate.soh_low is None or estimate.soh_high is None:
        return None
    health = Health(estimate.time_s, 100 * estimate.soh_low, 100 * estimate.soh, 100 * estimate.soh_high)
    return health if math.isfinite(sum(health)) else None


def history_card(status: PackStatus, history: Sequence[Estimate]) -> Markup:
    title, now = "Health and its evidence", health_of(status.estimate)
    if status.estimate is None or now is None:
        return card(title, missing(words.why_no_estimate(status)), wide=True)
    estimates = _on_one_clock(history, status.estimate)
    line = [health for each in estimates if (health := health_of(each))]
    evidence = _evidence([each for each in estimates if each.time_s >= line[0].time_s], status.pack.rated_ah)
    offers = [soh for points in evidence.values() for _, soh in points]
    edges = [edge for each in line for edge in (each.low, each.high)]
    shown = [now.low, now.high, *(each.soh for each in line)]
    shown += np.quantile(edges, [_STRAY, 1 - _STRAY], method="nearest").tolist()
    lowest, highest = min(shown) - _NEAR, max(shown) + _NEAR
    end = 100 * status.pack.eol_soh
    shown += [each for each in (end, *offers) if lowest < each < highest]

    plot = Plot(time_axis(line[0].time_s, now.time_s), _health_axis(shown))
    plot.path(_band(line), "area")
    legend = [key("line", "Estimate"), key("area", "90 % interval")]
    hidden = len(offers)
    for name, points in evidence.items():
        shape, label = _SOURCES.get(name, ("circle", name))
        kind = f"source {name}" if name in _SOURCES else "source"
        inside = [point for point in points if plot.y.low <= point[1] <= plot.y.high]
        hidden -= len(inside)
        plot.marks(inside, shape, f"{kind} many" if len(inside) > _MANY_MARKS else kind)
        legend.append(key(kind, label, shape))
    plot.path([(each.time_s, each.soh) for each in line], "line")
    _draw_end(plot, end)
    plot.path([(now.time_s, now.low), (now.time_s, now.high)], "line")
    plot.marks([(now.time_s, now.soh)], "now", "now")
    description = (
        f"State of health went from {line[0].soh:.1f} % on {words.day(line[0].time_s)} "
        f"to {now.soh:.1f} % on {words.day(now.time_s)}."
    )
    remarks = [_grounds(status.estimate)]
    if hidden:
        remarks.append(f"Off the chart: {words.counted(hidden, 'piece')} of evidence.")
    if any(words.is_date(each.time_s) != words.is_date(now.time_s) for each in history):
        remarks.append("Estimates from a clock that was set differently are left out.")
    return card(title, plot.figure(description, legend), aside(" ".join(remarks)), wide=True)


def forecast_card(status: PackStatus, history: Sequence[Estimate]) -> Markup:
    title, estimate, now = "Forecast to end of life", status.estimate, health_of(status.estimate)
    end = 100 * status.pack.eol_soh
    if estimate is None or now is None:
        return card(title, missing("No forecast until there is a state of health to start from."))
    low, middle, high = estimate.rul_days_low, estimate.rul_days, estimate.rul_days_high
    if low is None:
        why = (
            "Too early for a forecast. It needs five close estimates across about ten full cycles or a hundred "
            "days, and a few more after a sudden change."
        )
        return card(title, missing(why))
    if middle == 0:
        surely = "" if high == 0 else "probably "
        why = f"Nothing is left to forecast: the pack has {surely}reached its end of life, set at {end:g}\u00a0%."
        return card(title, missing(why))

    line = [health for each in _on_one_clock(history, estimate) if (health := health_of(each))]
    if middle is not None and high is not None and high <= _FURTHEST * middle:
        ahead, open_ended = high, False
    else:
        ahead, open_ended = max(2 * (middle or low), (now.time_s - line[0].time_s) / DAY_S / 2, 1.0), True
    first_s, last_s = now.time_s + low * DAY_S, now.time_s + ahead * DAY_S
    x = time_axis(line[0].time_s, last_s + 0.03 * (last_s - line[0].time_s))
    shown = [now.high, *(each.soh for each in line)]
    plot = Plot(x, _health_axis([end - _LABEL_ROOM * (max(shown) - end), *shown]))
    plot.path(_band(line), "area")
    plot.path([(each.time_s, each.soh) for each in line], "line")
    # Past the chart's edge, the fan's upper side still aims at the interval's end, or stays level without one.
    top = now.high if high is None else now.high + (end - now.high) * min(ahead / high, 1.0)
    fan = [(now.time_s, now.high), (last_s, top), (last_s, end), (first_s, end), (now.time_s, now.low)]
    plot.path(fan, "area ahead")
    _draw_end(plot, end)
    plot.stroke((first_s, end), (last_s, end), "interval")
    legend = [key("line", "So far"), key("interval", "90 % interval of the end")]
    if open_ended:
        plot.marks([(last_s, end)], "onward", "onward")
    if middle is not None:
        ending = (now.time_s + middle * DAY_S, end)
        plot.path([(now.time_s, now.soh), ending], "line ahead")
        plot.marks([ending], "now", "now ahead")
        plot.label(ending, words.day(ending[0]), "strong", down=20)
        legend.insert(1, key("line ahead", "Forecast"))
    plot.marks([(now.time_s, now.soh)], "now", "now")
    outlook = _outlook(estimate)
    return card(title, plot.figure(outlook, legend), aside(outlook))


def _on_one_clock(history: Sequence[Estimate], latest: Estimate) -> list[Estimate]:
    """Up to the latest, without those from before a gateway's clock was set."""
    dated = words.is_date(latest.time_s)
    earlier = (each for each in history if each.time_s <= latest.time_s and each != latest)
    return [*(each for each in earlier if words.is_date(each.time_s) == dated), latest]


def _evidence(estimates: Sequence[Estimate], rated_ah: float) -> dict[str, list[Point]]:
    points: dict[str, list[Point]] = {name: [] for name in _SOURCES}
    for estimate in estimates:
        for name, capacity_ah in estimate.sources.items():
            if math.isfinite(capacity_ah):
                points.setdefault(name, []).append((estimate.time_s, 100 * capacity_ah / rated_ah))
    return {name: each for name, each in points.items() if each}


def _health_axis(shown: Sequence[float]) -> Axis:
    margin = max(_LEAST_MARGIN, 0.09 * (max(shown) - min(shown)))
    low, high = min(shown) - margin, max(shown) + margin / 2
    return number_axis(low, high, "State of health", most=7, unit="%")


def _draw_end(plot: Plot, end: float) -> None:
    if plot.y.low < end < plot.y.high:
        plot.path([(plot.x.low, end), (plot.x.high, end)], "limit")
        plot.label((plot.x.low, end), f"End of life, {end:g} %", down=-7)


def _band(line: Sequence[Health]) -> list[Point]:
    return [(each.time_s, each.high) for each in line] + [(each.time_s, each.low) for each in line[::-1]]


def _grounds(estimate: Estimate) -> str:
    shares = ", ".join(
        f"{_SOURCES[name][1] if name in _SOURCES else name} {words.percent(share, 0)}"
        for name, share in sorted(estimate.rests_on.items(), key=lambda each: -each[1])
    )
    sentences = [f"The estimate rests on: {shares}."] if shares else []
    if estimate.evidence_s is not None:
        sentences.append(f"Last evidence: {words.moment(estimate.evidence_s)}.")
    if estimate.needs:
        sentences.append(f"What would improve it: {estimate.needs}.")
    return " ".join(sentences)


def _outlook(estimate: Estimate) -> str:
    low, middle, high = estimate.rul_low or 0.0, estimate.rul_cycles, estimate.rul_high
    if middle is None or estimate.rul_days is None:
        return (
            f"At least {words.days(estimate.rul_days_low or 0.0)} or {low:,.0f} full cycles are left at the recent "
            "usage. The pack has faded too little to show an end within the forecast's horizon."
        )
    interval = f"{low:,.0f} or more" if high is None else f"{low:,.0f} to {high:,.0f}"
    return (
        f"About {words.days(estimate.rul_days)} left at the recent usage, or {middle:,.0f} full cycles ({interval}). "
        "The end is forecast; the way there is drawn straight."
    )
