"""Forecast errors on public cells: `python -m bench.forecast [--alone] [--seed N] [METHOD...]`.

Each cell is forecast from four random points between 30 % and 90 % of its life. Errors are in per cent of its
life, and an answer that is missing or further off is charged one whole life.
"""

import argparse
import csv
import gzip
from collections.abc import Iterator

import numpy as np

from bench import reference
from edgesoh.life.forecast import forecast
from edgesoh.samples import Floats

# The data set, the names of the cells to forecast and to learn from, and the end of life in Ah.
CASES = (
    ("severson", "test1", "train", 0.89),
    ("xjtu", "", "", 1.64),
    ("calce", "", "", 0.88),
    ("nasa", "", "", 1.45),
    ("oxford", "", "", 0.6),
    ("oxford", "", "", 0.64),
    ("eis_cambridge", "", "", 0.0305),
)
SHORTEST_LIFE = 20  # in points
FEWEST_FORECASTS = 48


def histories(data_set: str) -> dict[str, Floats]:
    if data_set != "eis_cambridge":
        return {cell: reference.labels(data_set, cell) for cell in reference.cells(data_set)}
    cells: dict[str, dict[float, float]] = {}
    with gzip.open(reference.folder(data_set) / "eis.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            cells.setdefault(row["cell"], {})[float(row["cycle"])] = float(row["capacity_ah"])
    return {cell: np.array(list(points.items())) for cell, points in cells.items()}


def lives(data_set: str, eol_ah: float) -> Iterator[tuple[str, Floats, int]]:
    """Each cell that ends, with the row at which the median of nine capacities first says so."""
    for cell, rows in histories(data_set).items():
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(rows[:, 1], 4, constant_values=np.nan), 9)
        ended = np.flatnonzero(np.nanmedian(windows, axis=1) <= eol_ah)
        if len(ended) and ended[0] >= SHORTEST_LIFE:
            yield cell, rows, int(ended[0])


def score(case: tuple[str, str, str, float], method: str, alone: bool, seed: int) -> Floats:
    """The mean error, the interval's coverage and its half-width."""
    data_set, tested, taught, eol_ah = case
    cells, rng, results = list(lives(data_set, eol_ah)), np.random.default_rng(seed), []
    for cell, rows, end in cells * -(-FEWEST_FORECASTS // (4 * len(cells))):
        if not cell.startswith(tested):
            continue
        like = (
            [] if alone else [each.T for name, each, _ in cells if name != cell and name.startswith(taught)]
        )
        for cut in (end * (0.3 + 0.15 * (np.arange(4) + rng.random(4)))).astype(int):
            found = forecast(rows[: cut + 1].T, eol_ah, like=like, method=method)
            life, true = rows[end, 0], rows[end, 0] - rows[cut, 0]
            low, rul, high = (
                true + life if each is None else min(each, true + life)
                for each in (found.rul_low, found.rul_cycles, found.rul_high)
            )
            results.append((abs(rul - true) / life, low <= true <= high, (high - low) / (2 * life)))
    return np.asarray(100 * np.mean(results, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["blend"], metavar="METHOD")
    parser.add_argument("--alone", action="store_true", help="give no sisters")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print("| Cells | End, Ah |", " | ".join(args.methods), "|")
    for case in CASES:
        scores = (score(case, method, args.alone, args.seed) for method in args.methods)
        print(
            f"| {case[0]} | {case[3]} |",
            " | ".join("{:.1f} ({:.0f} % in ±{:.0f})".format(*each) for each in scores),
            "|",
        )


if __name__ == "__main__":
    try:
        main()
    except reference.NoReferenceError as error:
        raise SystemExit(str(error)) from None
