"""What the columns of `lines` hold, from their names."""

import math
import re
from dataclasses import dataclass

from edgesoh.errors import LinkError
from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, TIME, VOLTAGE

SKIP = "skip"
EXAMPLE = "time_ms,voltage_v,current_ma"
VOLTS = {"v": 1, "mv": 1000}
# For each name: its place in a row of samples, and each unit's steps to the standard one.
QUANTITIES = {
    "time": (TIME, {"s": 1, "ms": 1000}),
    "current": (CURRENT, {"a": 1, "ma": 1000}),
    "voltage": (VOLTAGE, VOLTS),
    "temperature": (TEMPERATURE, {"c": 1, "degc": 1}),
    "cell": (FIRST_CELL, VOLTS),
}
NAME = re.compile(
    r"(?:test |pack |battery )?(time|current|voltage|temp(?:erature)?|cell) ?(\d{0,4})(?: (\w+))?"
)
NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
UNMEASURED = ("", "nan")


@dataclass(frozen=True)
class Column:
    place: int
    index: int  # of the cell or probe
    steps_per_unit: int

    def value(self, text: str) -> float | None:
        """`None` if the text is no number. Only a cell or a probe may be left blank."""
        text = text.replace(",", ".")
        if self.place >= TEMPERATURE and text.lower() in UNMEASURED:
            return math.nan
        good = NUMBER.fullmatch(text) and math.isfinite(float(text))
        return float(text) / self.steps_per_unit if good else None


def split(line: str) -> list[str]:
    """Commas come last, as between semicolons or tabs they are decimal."""
    delimiter = next((mark for mark in ";\t," if mark in line), None)
    return [field.strip() for field in line.split(delimiter)]


def is_header(fields: list[str]) -> bool:
    return {"voltage", "current"} <= {found[1] for found in map(_match, fields) if found}


def columns_named(names: list[str], *, others_skipped: bool) -> list[Column | None]:
    """A column for each name, or `None` for one that is not read."""
    columns = [_column(name, others_skipped) for name in names]
    used = [(column.place, column.index) for column in columns if column]
    for name, column in zip(names, columns, strict=True):
        if column and used.count((column.place, column.index)) > 1:
            raise LinkError(f"{name!r} is not the only column of its kind; call the others {SKIP!r}")
    for quantity in ("voltage", "current"):
        if (QUANTITIES[quantity][0], 0) not in used:
            raise LinkError(f"no column holds the {quantity}; name them as in {EXAMPLE}")
    return columns


def _match(name: str) -> re.Match[str] | None:
    return NAME.fullmatch(re.sub(r"[^a-z0-9\u00b5\u03bc]+", " ", name.lower()).strip())


def _column(name: str, others_skipped: bool) -> Column | None:
    if not (found := _match(name)):
        if others_skipped or name.lower() == SKIP:
            return None
        raise LinkError(f"unknown column {name!r}; use {', '.join(QUANTITIES)} with a unit, or {SKIP!r}")
    quantity, index, unit = found.groups()
    place, units = QUANTITIES["temperature" if quantity == "temp" else quantity]
    if unit not in units:
        choices = " or ".join(f"{quantity}{index}_{known}" for known in units)
        raise LinkError(f"the unit of column {name!r} is not clear; call it {choices}")
    return Column(place, int(index or 0) if place >= TEMPERATURE else 0, units[unit])
