"""Capacities known from elsewhere: `time_s,capacity_ah`."""

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.table import DETECT, FilePath, Format, open_named
from edgesoh.samples import Floats


def read_labels(path: FilePath, *, format: Format = DETECT) -> tuple[Floats, Floats]:
    """Times and capacities, in time order. Rows with no capacity are left out."""
    blocks = [np.empty((0, 2))]
    with open_named(path, ["time_s", "capacity_ah"], format=format) as table:
        for row, values in table.blocks(["time_s", "capacity_ah"], times=["time_s"]):
            given = ~np.isnan(values[:, 1])
            for bad in np.flatnonzero(given & ~(np.isfinite(values).all(axis=1) & (values[:, 1] > 0)))[:1]:
                raise LogError(f"{path}, row {row + bad}: a label needs a time and a capacity above 0 Ah")
            blocks.append(values[given])
    labels = np.vstack(blocks)
    if not len(labels):
        raise LogError(f"{path}: no row has a capacity")
    labels = labels[np.argsort(labels[:, 0], kind="stable")]
    return labels[:, 0], labels[:, 1]
