"""Writes a log as Battery Data Format CSV."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from edgesoh.logs import gaps
from edgesoh.logs.log import LogReader
from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, TIME, VOLTAGE


def bdf_text(log: LogReader) -> Iterator[str]:
    """The table in pieces. The format requires a time, a voltage and a current, so rows without are left out."""
    first = next(log)
    cells = range(first.cell_voltages_v.shape[1])
    names = ["Test Time / s", "Voltage / V", "Current / A", "Surface Temperature T1 / degC"]
    names += [f"Cell Voltage {cell + 1} / V" for cell in cells]
    order = [TIME, VOLTAGE, CURRENT, TEMPERATURE, *(FIRST_CELL + cell for cell in cells)]
    names += ["Unix Time / s"] * bool(log.unix_offset_s)
    names += [gaps.BRIDGED_COLUMN] * log._marks_holes + [gaps.COLUMN] * log._marks_gaps
    yield ",".join(names) + "\n"
    after_gap = False
    for samples in chain([first], log):
        rows = samples.table[np.isfinite(samples.table[:, :TEMPERATURE]).all(axis=1)][:, order] + 0.0  # no -0
        if log.unix_offset_s:
            rows = np.column_stack([rows, (rows[:, 0] + log.unix_offset_s).round(3)])
        if log._marks_holes:
            rows = np.column_stack([rows, np.full(len(rows), np.nan)])
            if samples.bridged_ah is not None and np.isfinite(samples.table[0, :TEMPERATURE]).all():
                rows[0, -1] = samples.bridged_ah
        fields = ["%r"] * rows.shape[1]
        if log._marks_gaps:
            after_gap |= samples.after_gap
            rows = np.column_stack([rows, (np.arange(len(rows)) == 0) & after_gap])
            fields, after_gap = [*fields, "%d"], after_gap and not len(rows)
        line = ",".join(fields) + "\n"
        yield (line * len(rows) % tuple(rows.ravel().tolist())).replace("nan", "")
