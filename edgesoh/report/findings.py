"""What is wrong with a pack's cells, in the same words for the page and the terminal."""

from collections.abc import Iterator

from edgesoh.health.cells import Cell, Cells


def cell_findings(cells: Cells | None, space: str = " ") -> Iterator[str]:
    """`space` stands between a number and its per cent sign."""
    return filter(None, (finding(cell, space) for cell in (cells.each if cells else ())))


def finding(cell: Cell, space: str = " ") -> str | None:
    if cell.verdict == "weak" and cell.relative_capacity is not None:
        less = f"{100 * (1 - cell.relative_capacity):.0f}{space}%"
        return (
            f"Cell {cell.number} is weak: it holds {less} less than the others. Balancing will not cure that."
        )
    if cell.verdict == "out_of_balance" and cell.imbalance is not None:
        apart = f"{100 * abs(cell.imbalance):.0f}{space}% {'above' if cell.imbalance > 0 else 'below'}"
        return f"Cell {cell.number} is out of balance, {apart} the others. Balancing would cure that."
    if cell.verdict == "high_resistance":
        return f"Cell {cell.number} has a high resistance. Check its connections."
    return None
