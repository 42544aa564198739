"""A cell's rested voltage against its state of charge: `soc,ocv_v`."""

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.table import DETECT, FilePath, Format, open_named


def read_curve(path: FilePath, *, format: Format = DETECT) -> list[tuple[float, float]]:
    knots = []
    with open_named(path, ["soc", "ocv_v"], format=format) as table:
        for row, values in table.blocks(["soc", "ocv_v"]):
            given = np.isfinite(values).sum(axis=1)
            for bad in np.flatnonzero(given == 1)[:1]:
                raise LogError(f"{path}, row {row + bad}: a point needs both soc and ocv_v")
            knots += [(soc, volts) for soc, volts in values[given == 2].tolist()]
    if not knots:
        raise LogError(f"{path}: the curve has no points")
    return knots
