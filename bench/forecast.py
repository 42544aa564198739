"""Forecast errors on public cells: `python -m bench.forecast [--alone] [--seed N] [METHOD...]`.

Each cell is forecast from four random points between 30 % and 90 % of its life. Errors are in per cent of its
life, and an answer that is missing or further off is charged one whole life.
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np

from bench import markdown, reference
from edgesoh.errors import EdgesohError
from edgesoh.life.forecast import forecast
from edgesoh.logs.table import open_named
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
NAMES = {
    "severson": "Severson (LFP)",
    "xjtu": "XJTU (NMC)",
    "calce": "CALCE (LCO)",
    "nasa": "NASA",
    "oxford": "Oxford",
    "eis_cambridge": "Cambridge (coin)",
}
SEED = 1
SHORTEST_LIFE = 20  # in points
FEWEST_FORECASTS = 48


def histories(data_set: str) -> dict[str, Floats]:
    if data_set != "eis_cambridge":
        return {cell: reference.labels(data_set, cell) for cell in reference.cells(data_set)}
    names: dict[str, float] = {}
    with open_named(
        reference.file(data_set, "eis.csv.gz"), columns := ("cell", "cycle", "capacity_ah")
    ) as table:
        blocks = table.blocks(columns, texts={"cell": lambda name: names.setdefault(name, len(names))})
        # A spectrum has a row for each frequency, all with one capacity.
        rows = np.unique(np.vstack([np.empty((0, 3)), *(values for _, values in blocks)]), axis=0)
    rows = rows[np.isfinite(rows).all(axis=1)]
    return {name: rows[rows[:, 0] == number, 1:] for name, number in names.items()}


def lives(data_set: str, eol_ah: float) -> Iterator[tuple[str, Floats, int]]:
    """Each cell that ends, with the row at which the median of nine capacities first says so."""
    for cell, rows in histories(data_set).items():
        if len(rows) <= SHORTEST_LIFE:
            continue
        ended = np.flatnonzero(reference.usual(rows[:, 1]) <= eol_ah)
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


def runnable(alone: bool) -> Iterator[tuple[str, str, str, float]]:
    """The cases that the data allow. The others are named as skipped."""
    said = set()
    for case in CASES:
        data_set, tested, taught, eol_ah = case
        try:
            names = [name for name, _, _ in lives(data_set, eol_ah)]
            pupils = [name for name in names if name.startswith(tested)]
            teachers = {name for name in names if name.startswith(taught)}
            if not pupils or not (alone or all(teachers - {name} for name in pupils)):
                raise reference.NoReferenceError(data_set, f"too few of its cells fall to {eol_ah} Ah")
            yield case
        except reference.NoReferenceError as missing:
            if str(missing) not in said:
                print(missing, end="\n\n")
            said.add(str(missing))


def table(methods: Sequence[str], alone: bool, seed: int = SEED) -> None:
    print(
        "Alone" if alone else "With sisters",
        "(mean error in % of life; the interval's cover and half-width):\n",
    )
    if cases := list(runnable(alone)):
        markdown.head("Cells", "End, Ah", *methods)
    for case in cases:
        scores = (score(case, method, alone, seed) for method in methods)
        markdown.row(
            NAMES[case[0]], case[3], *("{:.1f} ({:.0f} % in ±{:.0f})".format(*each) for each in scores)
        )


def main() -> None:
    """The two tables of docs/forecast.md."""
    table(("blend", "sisters", "fused-sisters"), alone=False)
    print()
    table(("blend", "particle"), alone=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["blend"], metavar="METHOD")
    parser.add_argument("--alone", action="store_true", help="give no sisters")
    parser.add_argument("--seed", type=int, default=SEED)
    try:
        table(**vars(parser.parse_args()))
    except EdgesohError as error:
        raise SystemExit(str(error)) from None
