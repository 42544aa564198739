"""The public ageing data, from the folder that EDGESOH_REFERENCE names."""

import gzip
import os
from pathlib import Path

import numpy as np

from edgesoh.pack import Pack
from edgesoh.samples import Floats

PACKS = {"nasa": Pack(2.0, "nca", 1, empty_v=2.7), "calce": Pack(1.1, "lco", 1, empty_v=2.7)}
CYCLE = 4  # the column of a log that follows those of a sample


class NoReferenceError(Exception):
    def __init__(self) -> None:
        super().__init__("Real data left out: set EDGESOH_REFERENCE to the folder of reference data.")


def folder(data_set: str) -> Path:
    if not (root := os.environ.get("EDGESOH_REFERENCE")):
        raise NoReferenceError
    return Path(root, "data", data_set)


def cells(data_set: str) -> list[str]:
    return sorted(path.name.removesuffix(".labels.csv") for path in folder(data_set).glob("*.labels.csv"))


def log(data_set: str, cell: str) -> Floats:
    """Rows of time, current, voltage, temperature and cycle."""
    with gzip.open(folder(data_set) / f"{cell}.csv.gz", "rt") as file:
        lines = [line.replace(",,", ",nan,").replace(",,", ",nan,") for line in file]
    return np.loadtxt(lines, delimiter=",", skiprows=1)


def labels(data_set: str, cell: str) -> Floats:
    """Rows of cycle and capacity in Ah."""
    rows = np.genfromtxt(folder(data_set) / f"{cell}.labels.csv", delimiter=",", names=True, dtype=float)
    table = np.column_stack([rows["cycle"], rows["capacity_ah"]])
    return np.asarray(table[np.isfinite(table[:, 1])])
