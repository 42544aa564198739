"""The public ageing data, from the folder that EDGESOH_REFERENCE names. docs/data.md has its layout."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgesoh.errors import LogError
from edgesoh.logs.table import open_named
from edgesoh.pack import Pack
from edgesoh.samples import Floats

VARIABLE = "EDGESOH_REFERENCE"
PACKS = {
    "nasa": Pack(2.0, "nca", 1, empty_v=2.7),
    "calce": Pack(1.1, "lco", 1, empty_v=2.7),
    "oxford": Pack(0.74, "lco", 1, empty_v=2.7),
}
LOG_COLUMNS = ("time_s", "current_a", "voltage_v", "temperature_c", "cycle")
CYCLE = 4  # the column of a log that follows those of a sample


class NoReferenceError(Exception):
    """Something is left out for want of data."""

    def __init__(self, what: str, why: str) -> None:
        super().__init__(f"Skipped {what}: {why}; see docs/data.md.")


def folder(data_set: str) -> Path:
    if not (given := os.environ.get(VARIABLE)):
        raise NoReferenceError(data_set, f"no folder of data was named, by --data or {VARIABLE}")
    root = Path(given, "data") if Path(given, "data").is_dir() else Path(given)
    if not (root / data_set).is_dir():
        raise NoReferenceError(data_set, f"there is no folder {root / data_set}")
    return root / data_set


def file(data_set: str, name: str) -> Path:
    if not (path := folder(data_set) / name).is_file():
        raise NoReferenceError(data_set, f"there is no file {path}")
    return path


def cells(data_set: str) -> list[str]:
    names = sorted(path.name.removesuffix(".labels.csv") for path in folder(data_set).glob("*.labels.csv"))
    if not names:
        raise NoReferenceError(data_set, f"there is no CELL.labels.csv in {folder(data_set)}")
    return names


def with_logs(data_sets: Iterable[str], fewest_cells: int = 1) -> list[str]:
    """The sets that have a log for each of their cells. The others are named as skipped."""
    found = []
    for data_set in data_sets:
        try:
            logs = [file(data_set, f"{cell}.csv.gz") for cell in cells(data_set)]
            if len(logs) < fewest_cells:
                raise NoReferenceError(data_set, f"it needs {fewest_cells} cells, and has {len(logs)}")
            found.append(data_set)
        except NoReferenceError as missing:
            print(missing, end="\n\n")
    return found


def columns(path: Path, names: Sequence[str]) -> Floats:
    """The named columns, with NaN for a blank. Rows that lack the first are left out."""
    with open_named(path, names) as table:
        rows = np.vstack([np.empty((0, len(names))), *(values for _, values in table.blocks(names))])
    rows = rows[~np.isnan(rows[:, 0])]
    if not len(rows):
        raise LogError(f"{path}: no row has a {names[0]}")
    if len(falls := np.flatnonzero(np.diff(rows[:, 0]) < 0)):
        raise LogError(f"{path}: {names[0]} falls after {rows[falls[0], 0]:.12g}; sort the rows")
    return np.asarray(rows)


def log(data_set: str, cell: str) -> Floats:
    """Rows of time, current, voltage, temperature and cycle."""
    path = file(data_set, f"{cell}.csv.gz")
    rows = columns(path, LOG_COLUMNS)
    if not np.all(np.diff(rows[:, CYCLE]) >= 0):
        raise LogError(f"{path}: cycle is blank or falls; number the cycles straight through")
    return rows


def labels(data_set: str, cell: str) -> Floats:
    """Rows of cycle and capacity in Ah."""
    rows = columns(file(data_set, f"{cell}.labels.csv"), ("cycle", "capacity_ah"))
    return np.asarray(rows[np.isfinite(rows[:, 1])])


def timed_labels(rows: Floats, capacities: Floats) -> Floats:
    """Rows of time and capacity: each label at the last sample of its cycle, if the log has that cycle."""
    logged = capacities[np.isin(capacities[:, 0], rows[:, CYCLE])]
    lasts = np.searchsorted(rows[:, CYCLE], logged[:, 0], side="right") - 1
    return np.column_stack([rows[lasts, 0], logged[:, 1]])


def usual(capacities_ah: Floats) -> Floats:
    """The median of each capacity and the four on either side."""
    windows = sliding_window_view(np.pad(capacities_ah, 4, constant_values=np.nan), 9)
    return np.asarray(np.nanmedian(windows, axis=1))
