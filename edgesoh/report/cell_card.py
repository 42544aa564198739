"""The cells of a pack, with those that stand out marked."""

import math
from collections.abc import Sequence

from edgesoh.health.cells import Cell, Cells
from edgesoh.report import words
from edgesoh.report.axes import number_axis
from edgesoh.report.markup import Markup, tag
from edgesoh.report.parts import aside, card, missing
from edgesoh.report.plot import Plot, key
from edgesoh.report.status import PackStatus

_TITLE = "Cells"
_KINDS = {  # by verdict
    "ok": ("circle", "Sound"),
    "unknown": ("plus", "Not yet judged"),
    "high_resistance": ("square", "High resistance"),
    "out_of_balance": ("diamond", "Out of balance"),
    "weak": ("down", "Weak"),
}
_HEADINGS = ("Cell", "Capacity", "Balance", "m\u03a9", "Verdict")
_HALF_BAR = 0.32


def cell_card(status: PackStatus) -> Markup:
    cells = status.estimate.cells if status.estimate else None
    if cells is None:
        return card(_TITLE, missing(_why_none(status)))
    unjudged = sum(cell.relative_capacity is None for cell in cells.each)
    if unjudged == len(cells.each):
        why = "Whether a cell is weak is unknown. It needs cycles that reach a sloped part of the voltage curve."
        return card(_TITLE, missing(why), _table(cells.each))
    summary = _summary(cells, unjudged)
    return card(_TITLE, _chart(cells.each, summary), aside(summary), _table(cells.each))


def _why_none(status: PackStatus) -> str:
    if status.pack.series == 1:
        return "A single cell has no others to be compared with."
    if status.estimate is None:
        return "Cells are compared once there is a first estimate, if the device gives their voltages."
    return f"No comparison, as the {'device' if status.link else 'log'} has given no cell voltages."


def _summary(cells: Cells, unjudged: int) -> str:
    weak = [str(cell.number) for cell in cells.each if cell.verdict == "weak"]
    sentences = (
        [f"Cells {', '.join(weak)} are weak."] if weak[1:] else [f"Cell {each} is weak." for each in weak]
    )
    if unjudged:
        sentences.append(f"Capacity is not yet known for {unjudged} of the {len(cells.each)}.")
    elif not weak:
        sentences.append("No cell is weak.")
    if cells.limiting is not None and cells.usable_share is not None:
        share = words.percent(cells.usable_share, 0)
        sentences.append(f"Cell {cells.limiting} limits the pack to {share} of what its mean cell holds.")
    return " ".join(sentences)


def _chart(cells: Sequence[Cell], description: str) -> Markup:
    levels = {cell.number: 100 * (cell.relative_capacity or math.nan) for cell in cells}
    known = [level for level in levels.values() if math.isfinite(level)]
    low, high = min([96.0, *known]), max([102.0, *known])
    x = number_axis(0.4, len(cells) + 0.6, most=min(len(cells), 9))
    y = number_axis(
        low - 0.2 * (high - low),
        high + 0.5,
        "Capacity of each cell, against the typical one",
        most=7,
        unit="%",
    )
    plot, legend = Plot(x, y), []
    plot.path([(x.low, 100), (x.high, 100)], "level")
    for verdict, (shape, label) in _KINDS.items():
        numbers = [cell.number for cell in cells if cell.verdict == verdict]
        tops = [(number, levels[number]) for number in numbers if math.isfinite(levels[number])]
        for number, level in tops:
            left, right = number - _HALF_BAR, number + _HALF_BAR
            plot.path([(left, 100), (right, 100), (right, level), (left, level)], f"bar {verdict}")
        # A cell of unknown capacity has no height to be drawn at.
        floor = [(number, y.low) for number in numbers if math.isnan(levels[number])]
        plot.marks(tops + floor, shape, f"cell {verdict}")
        if numbers:
            legend.append(key(f"cell {verdict}", label, shape))
    weak = [cell.number for cell in cells if cell.verdict == "weak" and math.isfinite(levels[cell.number])]
    if weakest := min(weak, key=levels.__getitem__, default=None):
        plot.label((weakest, levels[weakest]), f"Cell {weakest}: weak", "strong", down=20)
    return plot.figure(description, legend)


def _table(cells: Sequence[Cell]) -> Markup:
    head = tag("thead", tag("tr", (tag("th", heading, scope="col") for heading in _HEADINGS)))
    return tag(
        "details", tag("summary", "Each cell's figures"), tag("table", head, tag("tbody", map(_row, cells)))
    )


def _row(cell: Cell) -> Markup:
    figures = (
        "-" if cell.relative_capacity is None else words.percent(cell.relative_capacity),
        "-" if cell.imbalance is None else f"{100 * cell.imbalance:+.1f}\u00a0%",
        "-" if cell.resistance_ohm is None else f"{1000 * cell.resistance_ohm:.3g}",
        cell.verdict.replace("_", " "),
    )
    stands_out = cell.verdict not in ("ok", "unknown")
    number = tag("th", str(cell.number), scope="row")
    return tag("tr", number, (tag("td", each) for each in figures), class_="marked" if stands_out else None)
