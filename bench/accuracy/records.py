"""Real records that are hard to read: cold, changing loads, and faults of the test rig."""

from typing import NamedTuple

import numpy as np

from bench import markdown, reference
from bench.accuracy import scoring
from edgesoh import Pack, analyze
from edgesoh.samples import Floats


class Record(NamedTuple):
    data_set: str
    logs: tuple[str, ...]  # each is analysed by itself
    pack: Pack


_NASA = reference.PACKS["nasa"]
_A123 = tuple(f"a123_{celsius}" for celsius in ("n25", "n15", "n05", "p05", "p15", "p25", "p35", "p45"))
RECORDS = {
    "Panasonic 18650PF": Record("panasonic_18650pf", ("pf18650",), Pack(2.9, "nca", 1, empty_v=2.5)),
    "A123 LFP, dynamic": Record("a123_lfp_dynamic", _A123, Pack(2.05, "lfp", 1, empty_v=2.0)),
    "BBOXX lead-acid": Record("leadacid_bboxx", ("vrla17",), Pack(17, "lead-acid", 6)),
    "NASA B0025": Record("nasa_warm", ("B0025",), _NASA),
    "NASA B0029": Record("nasa_warm", ("B0029",), _NASA),
    "NASA B0038": Record("nasa_warm", ("B0038",), _NASA),
    "NASA B0042": Record("nasa_cold", ("B0042",), _NASA),
    "NASA B0050": Record("nasa_cold", ("B0050",), _NASA),
}


def measured(data_set: str, cell: str) -> Floats:
    """Rows of time and capacity in Ah. NASA's labels go by cycle, and the others by time."""
    if data_set.startswith("nasa"):
        return reference.timed_labels(reference.log(data_set, cell), reference.labels(data_set, cell))
    return reference.columns(reference.file(data_set, f"{cell}.labels.csv"), ("time_s", "capacity_ah"))


def recovery(capacities_ah: Floats) -> float:
    """The greatest rise from an earlier low."""
    return float(np.max(capacities_ah - np.minimum.accumulate(capacities_ah)))


def _span(values: Floats, digits: int = 2) -> str:
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}" if values.size else "none"


def figures(record: Record) -> list[str]:
    rated_ah, logs = record.pack.rated_ah, []
    for cell in record.logs:
        estimates = analyze(reference.file(record.data_set, f"{cell}.csv.gz"), record.pack)
        bands_ah = rated_ah * scoring.in_force(estimates, np.array([each.time_s for each in estimates]))
        counts_ah = np.array([each.sources["count"] for each in estimates if "count" in each.sources])
        logs.append((measured(record.data_set, cell)[:, 1], counts_ah, bands_ah[~np.isnan(bands_ah[:, 1])]))
    true_ah, counts_ah, bands_ah = (np.concatenate(each) for each in zip(*logs, strict=True))
    # For each log that has an estimate: its last label, and its last estimate with the interval.
    ends = np.reshape([(labels[-1], *bands[-1]) for labels, _, bands in logs if len(bands)], (-1, 4))
    last_ah, low_ah, found_ah, high_ah = ends.T
    held = np.sum((low_ah <= last_ah) & (last_ah <= high_ah))
    return [
        _span(true_ah),
        _span(counts_ah),
        _span(bands_ah[:, 1]),
        f"{max((recovery(bands[:, 1]) for _, _, bands in logs if len(bands)), default=np.nan):.2f}",
        _span(50 * (bands_ah[:, 2] - bands_ah[:, 0]) / rated_ah, 1),
        f"{found_ah[0]:.2f} ({low_ah[0]:.2f} to {high_ah[0]:.2f}) for {last_ah[0]:.2f}"
        if len(logs) == len(ends) == 1
        else f"{_span(found_ah)}; {held} of {len(logs)} hold the truth",
    ]


def main() -> None:
    rows = []
    for name, record in RECORDS.items():
        try:
            rows.append([name, *figures(record)])
        except reference.NoReferenceError as missing:
            print(f"{name}: {missing}\n")
    if rows:
        print("Capacities in Ah.\n")
        markdown.head(
            *("Record", "Measured", "Counts", "Estimates", "Greatest recovery", "±, points"),
            "Last estimate, for the last measured",
        )
    for row in rows:
        markdown.row(*row)
