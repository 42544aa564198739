"""Capacities known from elsewhere: `time_s,capacity_ah`."""

import logging

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.table import DETECT, FilePath, Format, open_named
from edgesoh.logs.times import are_whole_days
from edgesoh.samples import Floats

log = logging.getLogger(__name__)

_SHORTEST_CYCLE_S = 400  # as days, over a year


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
    if (
        len(labels) > 1
        and are_whole_days(labels[:, 0])
        and np.median(np.diff(labels[:, 0])) < _SHORTEST_CYCLE_S
    ):
        log.warning(
            f"{path}: 'time_s' is read as seconds, but looks like a spreadsheet's count of days; "
            "if so, format the column as dates with times and save it again"
        )
    return labels[:, 0], labels[:, 1]
