"""Each cell against the typical cell of its pack. docs/cells.md explains it."""

from edgesoh.health.cells.comparison import CellComparison
from edgesoh.health.cells.report import Cell, Cells

__all__ = ["Cell", "CellComparison", "Cells"]
