"""The cells of a pack, for a person."""

from collections.abc import Iterator

from edgesoh.health.cells import Cell, Cells

HEADER = f"{'cell':>4}  {'capacity':>8}  {'imbalance':>9}  {'milliohm':>8}  verdict"
MOST_ROWS = 24  # of a longer string, only the cells that stand out are listed


def describe_cells(cells: Cells) -> Iterator[str]:
    findings = [finding for cell in cells.each if (finding := _finding(cell))]
    unjudged = sum(cell.relative_capacity is None for cell in cells.each)
    yield from findings
    if unjudged == len(cells.each):
        yield "Whether a cell is weak is unknown. It needs cycles that reach a sloped part of the voltage curve."
    elif unjudged:
        yield f"Whether a cell is weak is unknown for {unjudged} of the {len(cells.each)}."
    elif all(cell.verdict != "weak" for cell in cells.each):
        yield "No cell is weak."
    if cells.limiting is not None and cells.usable_share is not None:
        share = f"{100 * cells.usable_share:.0f} %"
        yield f"Cell {cells.limiting} limits the pack to {share} of what its mean cell holds."
    if rows := [_row(cell) for cell in cells.each if len(cells.each) <= MOST_ROWS or _finding(cell)]:
        yield from ("", HEADER, *rows)


def _finding(cell: Cell) -> str | None:
    if cell.verdict == "weak" and cell.relative_capacity is not None:
        less = f"{100 * (1 - cell.relative_capacity):.0f} %"
        return (
            f"Cell {cell.number} is weak: it holds {less} less than the others. Balancing will not cure that."
        )
    if cell.verdict == "out_of_balance" and cell.imbalance is not None:
        apart = f"{100 * abs(cell.imbalance):.0f} % {'above' if cell.imbalance > 0 else 'below'}"
        return f"Cell {cell.number} is out of balance, {apart} the others. Balancing would cure that."
    if cell.verdict == "high_resistance":
        return f"Cell {cell.number} has a high resistance. Check its connections."
    return None


def _row(cell: Cell) -> str:
    capacity = "-" if cell.relative_capacity is None else f"{100 * cell.relative_capacity:.1f} %"
    imbalance = "-" if cell.imbalance is None else f"{100 * cell.imbalance:+.1f} %"
    milliohm = "-" if cell.resistance_ohm is None else f"{1000 * cell.resistance_ohm:#.3g}"
    return f"{cell.number:>4}  {capacity:>8}  {imbalance:>9}  {milliohm:>8}  {cell.verdict.replace('_', ' ')}"
