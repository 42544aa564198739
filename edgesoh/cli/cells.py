"""The cells of a pack, for a person."""

from collections.abc import Iterator

from edgesoh.health.cells import Cell, Cells
from edgesoh.report.findings import cell_findings, finding

HEADER = f"{'cell':>4}  {'capacity':>8}  {'imbalance':>9}  {'milliohm':>8}  verdict"
MOST_ROWS = 24  # of a longer string, only the cells that stand out are listed


def describe_cells(cells: Cells) -> Iterator[str]:
    unjudged = sum(cell.relative_capacity is None for cell in cells.each)
    yield from cell_findings(cells)
    if unjudged == len(cells.each):
        yield "Whether a cell is weak is unknown. It needs cycles that reach a sloped part of the voltage curve."
    elif unjudged:
        yield f"Whether a cell is weak is unknown for {unjudged} of the {len(cells.each)}."
    elif all(cell.verdict != "weak" for cell in cells.each):
        yield "No cell is weak."
    if cells.limiting is not None and cells.usable_share is not None:
        share = f"{100 * cells.usable_share:.0f} %"
        yield f"Cell {cells.limiting} limits the pack to {share} of what its mean cell holds."
    if rows := [_row(cell) for cell in cells.each if len(cells.each) <= MOST_ROWS or finding(cell)]:
        yield from ("", HEADER, *rows)


def _row(cell: Cell) -> str:
    capacity = "-" if cell.relative_capacity is None else f"{100 * cell.relative_capacity:.1f} %"
    imbalance = "-" if cell.imbalance is None else f"{100 * cell.imbalance:+.1f} %"
    milliohm = "-" if cell.resistance_ohm is None else f"{1000 * cell.resistance_ohm:#.3g}"
    return f"{cell.number:>4}  {capacity:>8}  {imbalance:>9}  {milliohm:>8}  {cell.verdict.replace('_', ' ')}"
