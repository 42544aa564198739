"""One cell's per-cycle table, `cycle[,soh],feature...`, from a file or from columns."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edgesoh.errors import LogError
from edgesoh.logs.numbers import MISSING
from edgesoh.logs.table import DETECT, Format, Table, open_named
from edgesoh.samples import Floats

log = logging.getLogger(__name__)

TableLike: TypeAlias = str | os.PathLike[str] | Mapping[str, ArrayLike]

# A spreadsheet's index has no name. It and the time tell the age, which is no symptom of ageing.
_NOT_FEATURES = ("cycle", "soh", "time_s", "")
_MOST_SOH = 2.0
_ROWS_SAMPLED = 1000
_NUMBER = re.compile(r"(?!\d\d?\.\d\d?\.)[-+\u2212]?[\d.,\s']+(?:[eE][-+]?\d+)?%?")


@dataclass(frozen=True, slots=True)
class Life:
    name: str
    cycle: Floats
    soh: Floats  # NaN where unknown
    features: dict[str, Floats]


def read_life(table: TableLike, name: str, format: Format = DETECT) -> Life:
    """`name` stands for a table that is not a file, in messages."""
    if isinstance(table, str | os.PathLike):
        return _read_file(table, format)
    try:
        names = [str(key).strip().lower() for key in table]
        columns = np.array([np.asarray(table[key], dtype=float) for key in table])
    except (TypeError, ValueError, IndexError):
        columns = np.empty(0)
    if columns.ndim != 2 or len(set(names)) < len(names):
        raise LogError(f"{name}: give a path, or a mapping of distinct names to number columns of one length")
    return _checked(name, names, columns.T, first_row=1)


def _read_file(path: str | os.PathLike[str], format: Format) -> Life:
    with open_named(path, ["cycle"], ["soh", "time_s"], format) as table:
        # Taken for a feature, "SoH (%)" would give the answer away.
        table.names = ["soh" if re.fullmatch(r"soh\W+", each) else each for each in table.names]
        names = [each for each in table.names if not re.fullmatch(r"|time_s|unnamed: \d+", each)]
        for name in _text_columns(table):
            if name in names and name not in _NOT_FEATURES:
                log.warning("%s: %r holds text, so it is not used as a feature", path, name)
                names.remove(name)
        blocks = [values for _, values in table.blocks(names)]
    return _checked(str(path), names, np.vstack([np.empty((0, len(names))), *blocks]), table.header_row + 1)


def _text_columns(table: Table) -> list[str]:
    """Remarks, dates and the like: columns that hold something, but no number."""
    rows = table.peek(_ROWS_SAMPLED)
    held = {
        name: [row[column] for row in rows if column < len(row) and row[column].lower() not in MISSING]
        for column, name in enumerate(table.names)
    }
    return [name for name, fields in held.items() if fields and not any(map(_NUMBER.fullmatch, fields))]


def _checked(name: str, names: list[str], values: Floats, first_row: int) -> Life:
    if "cycle" not in names or set(names) <= set(_NOT_FEATURES):
        raise LogError(
            f"{name}: the columns must be 'cycle', optionally 'soh', and at least one feature, not "
            f"{', '.join(names)[:200]!r}; 'edgesoh features' makes such a table from a log"
        )
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if not len(rows):
        raise LogError(f"{name}: the table has no rows")
    columns = dict(zip(names, values[rows].T, strict=True))
    cycle, soh = columns["cycle"], columns.get("soh", np.full(len(rows), np.nan))
    faults = (
        (np.isinf(values[rows]).any(axis=1), "a value is infinite; leave it blank"),
        (np.isnan(cycle), "the cycle is blank"),
        (np.append(False, cycle[1:] <= cycle[:-1]), "cycles must rise; give each cell a table of its own"),
        (
            (soh < 0) | (soh > _MOST_SOH),
            "soh is a share of the first capacity, such as 0.93, not per cent or Ah",
        ),
    )
    for wrong, cause in faults:
        if wrong.any():
            raise LogError(f"{name}, row {first_row + rows[wrong.argmax()]}: {cause}")
    return Life(name, cycle, soh, {key: each for key, each in columns.items() if key not in _NOT_FEATURES})
