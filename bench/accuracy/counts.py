"""The `count` source on whole logs of real cells, against the capacities that their cyclers measured."""

import numpy as np

from bench import markdown, reference
from bench.accuracy import scoring
from edgesoh import Samples, analyze
from edgesoh.samples import TIME, Floats

SETS = {"nasa": "NASA", "calce": "CALCE"}
DIP = 0.03  # of the rating, below the neighbouring labels: the charge or the discharge was cut short


def errors(data_set: str, cell: str) -> tuple[Floats, Floats]:
    """The counts' errors in points, for the regular cycles and for the dips. NaN is a cycle with no count."""
    pack, rows = reference.PACKS[data_set], reference.log(data_set, cell)
    ends_s, true_ah = reference.timed_labels(rows, reference.labels(data_set, cell)).T
    cycles = rows[np.searchsorted(rows[:, TIME], ends_s), reference.CYCLE]
    starts_s = rows[np.searchsorted(rows[:, reference.CYCLE], cycles), TIME]
    estimates = analyze([Samples.from_table(rows[:, : reference.CYCLE])], pack)
    points = 100 * (scoring.offers(estimates, "count", starts_s, ends_s) - true_ah) / pack.rated_ah
    dips = true_ah < reference.usual(true_ah) - DIP * pack.rated_ah
    return points[~dips], points[dips]


def main() -> None:
    if not (data_sets := reference.with_logs(SETS)):
        return
    markdown.head("Set", "Regular cycles", "Counted", "Counted within 1 point", "RMSE", "Dips counted")
    for data_set in data_sets:
        cells = [errors(data_set, cell) for cell in reference.cells(data_set)]
        regular, dips = (np.concatenate(each) for each in zip(*cells, strict=True))
        markdown.row(
            f"{SETS[data_set]}, {len(cells)} cells",
            f"{len(regular):,}",
            f"{100 * np.isfinite(regular).mean():.1f} %",
            f"{100 * np.mean(np.abs(regular) <= 1):.1f} %",
            f"{scoring.rmse(regular):.2f}",
            f"{np.isfinite(dips).sum()} of {len(dips)}",
        )
