"""A batch of samples: the one form in which measurements reach the engine."""

import math
from collections.abc import Iterable
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgesoh.errors import SamplesError

Floats: TypeAlias = NDArray[np.float64]

# Columns of a table of samples, as in csrc/esoh_sample.h. Cell voltages fill the rest of a row.
TIME, CURRENT, VOLTAGE, TEMPERATURE, FIRST_CELL = range(5)

UNIX_TIMES_S = (1e9, 4e9)  # any other time is a timer's, or that of a clock that was never set


class Samples:
    """One or more samples in time order. Current is positive when charging, and NaN marks a missing value.

    Each argument is an array with an entry a sample, or a single value for all of them.
    `cell_voltages_v` has a row a sample and a column a cell. `after_gap` says that what flowed before the first
    of them is unknown, however soon it follows the sample before. `bridged_ah` says that samples are missing
    there, but that this net charge flowed since the sample before, as by a device's counter; `after_gap` overrules it.
    """

    __slots__ = ("after_gap", "bridged_ah", "table")
    table: Floats
    after_gap: bool
    bridged_ah: float | None

    def __init__(
        self,
        time_s: ArrayLike,
        current_a: ArrayLike,
        voltage_v: ArrayLike,
        temperature_c: ArrayLike | None = None,
        cell_voltages_v: ArrayLike | None = None,
        *,
        after_gap: bool = False,
        bridged_ah: float | None = None,
    ) -> None:
        count = np.size(time_s)
        self.after_gap = after_gap
        self.bridged_ah = None if bridged_ah is None else _bridged(bridged_ah, count)
        cells = _numbers("cell_voltages_v", () if cell_voltages_v is None else cell_voltages_v)
        if cells.size and np.atleast_2d(cells).shape[:-1] != (count,):
            raise SamplesError(
                f"cell_voltages_v has shape {cells.shape}; it needs a row for each of {count} times"
            )
        self.table = np.empty((count, FIRST_CELL + (cells.shape[-1] if cells.ndim else 1)))
        self.table[:, FIRST_CELL:] = cells
        columns = {
            "time_s": time_s,
            "current_a": current_a,
            "voltage_v": voltage_v,
            "temperature_c": np.nan if temperature_c is None else temperature_c,
        }
        for column, (name, given) in enumerate(columns.items()):
            values = _numbers(name, given)
            if values.shape not in ((), (count,)):
                raise SamplesError(
                    f"{name} has shape {values.shape}; it needs a value for each of {count} times"
                )
            self.table[:, column] = values

    @classmethod
    def from_table(
        cls, table: ArrayLike, *, after_gap: bool = False, bridged_ah: float | None = None
    ) -> Self:
        """Wrap rows of time, current, voltage, temperature and any cell voltages."""
        samples = cls.__new__(cls)
        samples.after_gap = after_gap
        samples.table = np.ascontiguousarray(_numbers("the table", table))
        if samples.table.ndim != 2 or samples.table.shape[1] < FIRST_CELL:
            raise SamplesError(
                f"a table of samples needs four columns or more, not shape {samples.table.shape}"
            )
        samples.bridged_ah = None if bridged_ah is None else _bridged(bridged_ah, len(samples))
        return samples

    @classmethod
    def join(cls, batches: Iterable["Samples"]) -> Self:
        """All `batches` as one. Of their `after_gap` and `bridged_ah`, it can keep only the first's."""
        parts = list(batches) or [cls.from_table(np.empty((0, FIRST_CELL)))]
        table = np.vstack([part.table for part in parts])
        return cls.from_table(table, after_gap=parts[0].after_gap, bridged_ah=parts[0].bridged_ah)

    @property
    def time_s(self) -> Floats:
        return self.table[:, TIME]

    @property
    def current_a(self) -> Floats:
        return self.table[:, CURRENT]

    @property
    def voltage_v(self) -> Floats:
        return self.table[:, VOLTAGE]

    @property
    def temperature_c(self) -> Floats:
        return self.table[:, TEMPERATURE]

    @property
    def cell_voltages_v(self) -> Floats:
        return self.table[:, FIRST_CELL:]

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Samples":
        if (self.after_gap or self.bridged_ah is not None) and 0 in np.arange(len(self))[rows][:1]:
            return Samples.from_table(self.table[rows], after_gap=self.after_gap, bridged_ah=self.bridged_ah)
        return Samples.from_table(self.table[rows])

    def __repr__(self) -> str:
        return f"<{len(self)} samples with {self.cell_voltages_v.shape[1]} cell voltages each>"


def _bridged(given: float, count: int) -> float:
    net_ah = _numbers("bridged_ah", given)
    if net_ah.shape or not math.isfinite(net_ah):
        raise SamplesError("bridged_ah must be one finite number: the charge before the batch's first sample")
    if not count:
        raise SamplesError("bridged_ah needs a sample to lead to; give it with the first one after the hole")
    return float(net_ah)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SamplesError(f"{name} must hold numbers: {error}") from None
