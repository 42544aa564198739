"""A pack's capacity over its life: `cycle,capacity_ah`, and perhaps resistance and conditions."""

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.table import DETECT, FilePath, Format, open_named
from edgesoh.samples import Floats

CONDITIONS = ("temperature_c", "charge_c", "discharge_c", "depth")
RESISTANCE_PARTS = ("re_ohm", "rct_ohm")


def read_history(path: FilePath, *, format: Format = DETECT) -> dict[str, Floats]:
    """The file's columns by name, in its own order of rows. Rows with no capacity are left out.

    There is always a `cycle` and a `capacity_ah`. `re_ohm` and `rct_ohm` come summed as `resistance_ohm`.
    """
    optional = [*CONDITIONS, "resistance_ohm", *RESISTANCE_PARTS]
    with open_named(path, ["cycle", "capacity_ah"], optional, format) as table:
        resistances = ["resistance_ohm"] if "resistance_ohm" in table.names else list(RESISTANCE_PARTS)
        if not set(resistances) & set(table.names):
            resistances = []
        names = ["cycle", "capacity_ah", *(name for name in CONDITIONS if name in table.names), *resistances]
        blocks = [np.empty((0, len(names)))]
        for row, values in table.blocks(names):
            given = ~np.isnan(values[:, 1])
            sound = np.isfinite(values[:, :2]).all(axis=1) & (values[:, :2] >= 0).all(axis=1)
            for bad in np.flatnonzero(given & ~sound)[:1]:
                raise LogError(f"{path}, row {row + bad}: a row needs a cycle and a capacity, each 0 or more")
            blocks.append(values[given])
    rows = np.vstack(blocks)
    if not len(rows):
        raise LogError(f"{path}: no row has a capacity")
    columns = dict(zip(names, np.where(np.isfinite(rows), rows, np.nan).T, strict=True))
    if resistances:
        columns["resistance_ohm"] = np.sum([columns.pop(name) for name in resistances], axis=0)
    return columns
