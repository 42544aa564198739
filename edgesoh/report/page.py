"""The status page: an overview of the packs, and a page for each."""

import time
from base64 import b64encode
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import islice
from pathlib import Path
from urllib.parse import quote

from edgesoh.estimate import Estimate
from edgesoh.features.incremental import IcCurve
from edgesoh.pack import Pack
from edgesoh.report import words
from edgesoh.report.cell_card import cell_card
from edgesoh.report.health_cards import Health, forecast_card, health_of, history_card
from edgesoh.report.ic_card import ic_card
from edgesoh.report.link_card import link_card
from edgesoh.report.markup import Content, Markup, tag
from edgesoh.report.parts import aside, badge, notices
from edgesoh.report.plot import shapes
from edgesoh.report.ranking import STATES, Concern, concerns, verdict, worst_first
from edgesoh.report.status import PackStatus

DOCTYPE = b"<!doctype html>"
HISTORY_POINTS = 300
_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_STYLE_HASH = b64encode(sha256(_STYLE.encode()).digest()).decode()
POLICY = f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; base-uri 'none'; form-action 'none'"

_REFRESH_S = 60
_MOST_NOTICES = 6
_GAUGE = (50.0, 110.0)
_TALLIES = {
    "alarm": "in alarm",
    "fault": "with a fault",
    "warning": "to check",
    "ok": "OK",
    "unknown": "waiting",
}
_PARTS = {"store": "Store", "mqtt": "MQTT", "http": "HTTP"}
_CLAIMS = {
    "reported": "as it reports",
    "full/design": "full over design capacity",
    "full/rated": "full over rated capacity",
}


@dataclass(frozen=True, kw_only=True)
class Frame:
    """What surrounds the packs."""

    live: bool = False  # served, so the page reloads itself and links to the API
    problems: Mapping[str, str] = field(default_factory=dict)
    remark: str | None = None


def overview_page(statuses: Sequence[PackStatus], frame: Frame) -> bytes:
    states = Counter(verdict(status).state for status in statuses)
    tallies = (
        badge(Concern(each, f"{states[each]} {_TALLIES[each]}", "")) for each in STATES if states[each]
    )
    title = words.counted(len(statuses), "pack")
    low, high = _GAUGE
    return _document(
        title,
        frame,
        tag("header", tag("h1", title), tag("div", tallies, class_="tallies"), class_="title"),
        tag("ol", map(_row, worst_first(statuses)), class_="packs"),
        aside(
            f"Worst first. Bars run from {low:g} to {high:g}\u00a0%, "
            "with the 90\u00a0% interval and a tick at end of life."
        ),
    )


def pack_page(
    status: PackStatus, history: Sequence[Estimate], curves: Sequence[IcCurve], frame: Frame, among: int = 1
) -> bytes:
    """One pack in full. If it is `among` several, the page leads back to them."""
    cells, peaks = cell_card(status), ic_card(curves)
    cards = (
        history_card(status, history),
        forecast_card(status, history),
        (cells, peaks) if status.estimate and status.estimate.cells else (peaks, cells),
        link_card(status),
    )
    about, old = _described(status.pack), words.how_old(status)
    if status.estimate is not None:
        about += f" \u00b7 estimate of {words.moment(status.estimate.time_s)}"
    return _document(
        status.name,
        frame,
        tag("nav", tag("a", f"\u2190 All {among} packs", href="./")) if among > 1 else None,
        tag(
            "header", tag("h1", tag("bdi", status.name)), badge(verdict(status)), aside(about), class_="title"
        ),
        notices(
            [*islice(concerns(status), _MOST_NOTICES), *([Concern("unknown", "Old", old)] if old else [])]
        ),
        tag("dl", _headlines(status), class_="headlines"),
        tag("div", cards, class_="cards"),
        shapes(),
    )


def _document(title: str, frame: Frame, *content: Content) -> bytes:
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="refresh", content=_REFRESH_S) if frame.live else None,
        tag("title", f"{title} - edgesoh"),
        tag("link", rel="icon", href="data:,"),
        tag("style", Markup(_STYLE)),
    )
    made = f"{'As of' if frame.live else 'Written'} {words.moment(time.time())} {time.strftime('%Z')}"
    troubles = (Concern("fault", _PARTS.get(part, part), text) for part, text in frame.problems.items())
    live = (
        (" \u00b7 reloads each minute \u00b7 ", tag("a", "JSON", href="api/v1/packs")) if frame.live else None
    )
    body = (
        tag("header", tag("strong", "edgesoh"), tag("span", made), class_="top"),
        tag(
            "main",
            tag("p", frame.remark, class_="remark") if frame.remark else None,
            notices(troubles),
            content,
        ),
        tag("footer", "Made by edgesoh", live),
    )
    # A file's name may hold bytes that are no text.
    return DOCTYPE + tag("html", tag("head", head), tag("body", body), lang="en").source.encode(
        errors="replace"
    )


def _described(pack: Pack) -> str:
    chemistry = pack.chemistry if pack.chemistry == "lead-acid" else pack.chemistry.upper()
    cells = "" if pack.series is None else f", {words.counted(pack.series, 'cell')}"
    return f"{pack.rated_ah:g} Ah {chemistry}{cells}"


def _headlines(status: PackStatus) -> Iterator[Markup]:
    def headline(name: str, value: str, detail: str) -> Markup:
        return tag("div", tag("dt", name), tag("dd", value, class_="value"), tag("dd", detail))

    estimate, health = status.estimate, health_of(status.estimate)
    if health is None:
        yield headline("State of health", "Unknown", "no evidence yet")
    else:
        interval = f"{health.low:.1f} to {health.high:.1f} (90\u00a0%\u00a0interval)"
        yield headline("State of health", f"{health.soh:.1f}\u00a0%", interval)
    yield headline("Remaining life", *words.life(estimate))
    if estimate is not None and estimate.capacity_ah is not None:
        capacity = f"{estimate.capacity_ah:.{3 if estimate.capacity_ah < 10 else 1}f} Ah"
        yield headline(
            "Capacity", capacity, f"after {words.counted(round(estimate.cycles), 'full cycle')} seen"
        )
    if estimate is not None and estimate.resistance_ohm is not None:
        milliohm = float(f"{1000 * estimate.resistance_ohm:.3g}")
        yield headline("Resistance", f"{milliohm:g} m\u03a9", "at 25 \u00b0C")
    claim = status.reading.claimed_soh(status.pack.rated_ah) if status.reading else None
    if claim is None and estimate is not None and estimate.bms_soh is not None:
        claim = estimate.bms_soh, estimate.bms_soh_basis or "reported"
    if claim is not None:
        basis = _CLAIMS.get(claim[1], claim[1])
        yield headline("The BMS's own figure", words.percent(claim[0], 0), f"{basis}; not used here")


def _row(status: PackStatus) -> Markup:
    concern, health = verdict(status), health_of(status.estimate)
    name = tag(
        "a", tag("bdi", status.name), href=f"pack?name={quote(status.name, safe='', errors='replace')}"
    )
    # An alarm must not hide that the pack is no longer read.
    unread = words.why_not_read(status) if concern.state == "alarm" else None
    remarks = [tag("span", each) for each in (concern.text, unread, words.how_old(status)) if each]
    figures: Content = None
    if health is not None:
        life, interval = words.life(status.estimate)
        within = f"{health.low:.1f} to {health.high:.1f}"
        figures = (
            tag("div", tag("strong", f"{health.soh:.1f}\u00a0%"), tag("small", within), class_="soh"),
            _gauge(health, 100 * status.pack.eol_soh),
            tag("div", tag("span", "Life left: ", tag("b", life)), tag("small", interval), class_="life"),
        )
    return tag(
        "li",
        tag("div", tag("h2", name), tag("small", _described(status.pack)), class_="name"),
        figures,
        badge(concern),
        tag("p", remarks, class_=None if health else "alone") if remarks else None,
        class_=concern.state,
    )


def _gauge(health: Health, end: float) -> Markup:
    def at(value: float) -> str:
        return f"{100 * min(max((value - _GAUGE[0]) / (_GAUGE[1] - _GAUGE[0]), 0.0), 1.0):.1f}%"

    def stretch(start: float, stop: float, kind: str) -> Markup:
        return tag("line", x1=at(start), x2=at(stop), y1=10, y2=10, class_=kind)

    return tag(
        "svg",
        stretch(*_GAUGE, "track"),
        stretch(_GAUGE[0], health.soh, "filled"),
        stretch(health.low, health.high, "doubt"),
        tag("line", x1=at(end), x2=at(end), y1=0, y2=20, class_="end"),
        tag("circle", cx=at(health.soh), cy=10, r=4),
        class_="gauge",
        aria_hidden="true",
    )
