"""The plain log: `time_s,current_a,voltage_v[,temperature_c][,cell_1_v...]`."""

import math
import re
from collections.abc import Iterator

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.table import FilePath, open_table
from edgesoh.samples import TEMPERATURE, TIME, Samples

JITTER_S = 5.0  # loggers swap neighbouring rows now and then; a longer step back is another clock


def read_log(*paths: FilePath) -> Iterator[Samples]:
    """Stream one pack's log files, given in time order, as batches of samples."""
    latest_s = -math.inf
    for path in paths:
        has_samples = False
        with open_table(path) as table:
            cell_count = sum(bool(re.fullmatch(r"cell_\d+_v", name)) for name in table.names)
            temperature = ["temperature_c"] if "temperature_c" in table.names else []
            cells = [f"cell_{cell + 1}_v" for cell in range(cell_count)]
            for row, values in table.blocks(["time_s", "current_a", "voltage_v", *temperature, *cells]):
                time_s = values[:, TIME]
                reached_s = np.fmax(np.fmax.accumulate(time_s), latest_s)
                for back in np.flatnonzero(time_s < reached_s - JITTER_S)[:1]:
                    raise LogError(
                        f"{path}, row {row + back}: time goes back from {reached_s[back]:.10g} s to "
                        f"{time_s[back]:.10g} s; rows and files must be in time order, on one clock"
                    )
                latest_s = reached_s[-1]
                has_samples = has_samples or bool(np.isfinite(values[:, :TEMPERATURE]).all(axis=1).any())
                yield Samples.from_table(
                    values if temperature else np.insert(values, TEMPERATURE, np.nan, axis=1)
                )
        if not has_samples:
            raise LogError(f"{path}: no row has a time, a current and a voltage")
