"""Holt's method beside ARIMA(1,2,1) (Atamuradov and Camci, 2017), on the capacity of real cells."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench import markdown, reference
from edgesoh.life import metrics
from edgesoh.life.forecast import forecast
from edgesoh.samples import Floats

METHODS = ("holt", "arima")
END_AH = {"nasa": 1.45, "calce": 0.88, "xjtu": 1.64, "severson": 0.89}
NAMES = {"nasa": "NASA", "calce": "CALCE", "xjtu": "XJTU", "severson": "Severson"}
# Its Table 9: the cycle of the forecast, the true remaining life, then Holt's and ARIMA's.
PUBLISHED = np.array([[105, 59, 49, 38], [125, 39, 32, 38], [105, 84, 80, 82], [125, 67, 87, 62]])
AGES = (0.55, 0.65, 0.75)  # parts of life; the paper's forecasts span the same


def lives(data_set: str) -> Iterator[tuple[Floats, float]]:
    """Each cell that reaches end of life, with the cycle at which a median of nine capacities does."""
    for cell in reference.cells(data_set):
        rows = reference.labels(data_set, cell)
        smooth = np.median(sliding_window_view(np.pad(rows[:, 1], 4, mode="edge"), 9), axis=1)
        if len(ended := np.flatnonzero(smooth <= END_AH[data_set])):
            yield rows, float(rows[ended[0], 0])


def scores(rows: Floats, end: float, end_ah: float, method: str) -> tuple[Floats, float]:
    """The errors in per cent of life, at most 100, and the coverage."""
    pasts = [rows[rows[:, 0] <= age * end] for age in AGES]
    cycles = np.array([past[-1, 0] for past in pasts])
    found = [forecast((past[:, 0], past[:, 1]), end_ah, method=method) for past in pasts]
    given = np.array([(each.rul_low, each.rul_cycles, each.rul_high) for each in found], dtype=float)
    low, rul, high = np.where(np.isnan(given), np.inf, given).T
    return 100 * np.minimum(np.abs(cycles + rul - end) / end, 1), metrics.coverage(cycles, low, high, end)


def main() -> None:
    print("Mean error in % of life (at most 100), and cover of the 90 % interval.\n")
    found = {}
    for data_set, end_ah in END_AH.items():
        try:
            if not (cells := list(lives(data_set))):
                raise reference.NoReferenceError(data_set, f"none of its cells falls to {end_ah} Ah")
            found[data_set] = cells
        except reference.NoReferenceError as missing:
            print(missing, end="\n\n")
    markdown.head("Cells", "End of life", "Forecasts", "Holt error", "Cover", "ARIMA(1,2,1) error", "Cover")
    errors = np.abs(PUBLISHED[:, 2:] - PUBLISHED[:, 1:2]) / PUBLISHED[:, :2].sum(axis=1, keepdims=True)
    holt, arima = (f"{100 * error:.1f}" for error in errors.mean(axis=0))
    markdown.row("Published (Table 9)", "", len(PUBLISHED), holt, "", arima, "")
    for data_set, cells in found.items():
        figures = []
        for method in METHODS:
            misses, covered = zip(*(scores(*cell, END_AH[data_set], method) for cell in cells), strict=True)
            figures += [f"{np.mean(misses):.1f}", f"{100 * np.mean(covered):.0f} %"]
        markdown.row(NAMES[data_set], f"{END_AH[data_set]} Ah", len(cells) * len(AGES), *figures)
