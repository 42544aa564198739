"""A cell's rested voltage against its state of charge: `soc,ocv_v`."""

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.table import FilePath, open_table


def read_curve(path: FilePath) -> list[tuple[float, float]]:
    knots = []
    with open_table(path) as table:
        for row, values in table.blocks(["soc", "ocv_v"]):
            given = np.isfinite(values).sum(axis=1)
            for bad in np.flatnonzero(given == 1)[:1]:
                raise LogError(f"{path}, row {row + bad}: a point needs both soc and ocv_v")
            knots += [(soc, volts) for soc, volts in values[given == 2].tolist()]
    if not knots:
        raise LogError(f"{path}: the curve has no points")
    return knots
