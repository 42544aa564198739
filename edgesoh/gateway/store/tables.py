"""Stored estimates and samples as CSV."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from datetime import UTC, datetime

import numpy as np

from edgesoh.estimate import Estimate
from edgesoh.gateway.store.reader import StoredPacks
from edgesoh.logs import gaps
from edgesoh.samples import FIRST_CELL, UNIX_TIMES_S

_FIELDS = [field.name for field in fields(Estimate) if field.name not in ("time_s", "cells")]
_CELL_FIELDS = ["limiting_cell", "usable_share", "cell_verdicts"]
# A spreadsheet runs text that starts with one of these, quoted or not. An apostrophe stops it, and so needs one too.
_ACTIVE = tuple("=+-@'")


def estimates_text(stored: StoredPacks, names: Iterable[str]) -> Iterator[str]:
    packs = [(name, stored.estimates(name)) for name in names]
    yield ",".join(["pack", "time_s", "time_utc", *_FIELDS, *_CELL_FIELDS]) + "\n"
    for name, estimates in packs:
        for estimate in estimates:
            row = [name, estimate.time_s, _utc(estimate.time_s), *(getattr(estimate, key) for key in _FIELDS)]
            if cells := estimate.cells:
                notable = {c.number: c.verdict for c in cells.each if c.verdict not in ("ok", "unknown")}
                row += [cells.limiting, cells.usable_share, notable]
            else:
                row += [None] * len(_CELL_FIELDS)
            yield ",".join(map(_field, row)) + "\n"


def samples_text(stored: StoredPacks, name: str | None) -> Iterator[str]:
    """A plain log. Numbers have all the digits that reading them back needs."""
    width, bridged = FIRST_CELL, False
    for samples in stored.samples(name):
        width = width if width > FIRST_CELL else samples.table.shape[1]
        bridged |= samples.bridged_ah is not None
    cells = [f"cell_{number}_v" for number in range(1, width - FIRST_CELL + 1)]
    marks = [gaps.BRIDGED_COLUMN] * bridged + [gaps.COLUMN]
    yield ",".join(["time_s", "current_a", "voltage_v", "temperature_c", *cells, *marks]) + "\n"
    line, widest, after_gap = "%r," * (width + bridged) + "%d\n", 0, False
    for samples in stored.samples(name):
        own = samples.table[:, :width]
        # The engine closes its phase when cell voltages first come. In a table, only a mark can say so.
        after_gap |= samples.after_gap or 0 < widest < own.shape[1]
        widest = max(widest, own.shape[1])
        rows = np.full((len(own), width + len(marks)), np.nan)
        rows[:, : own.shape[1]], rows[:, -1] = own, 0
        if bridged and samples.bridged_ah is not None:
            rows[0, width] = samples.bridged_ah
        for first in np.flatnonzero(np.isfinite(samples.time_s))[:1]:
            rows[first, -1], after_gap = after_gap, False
        yield (line * len(rows) % tuple(rows.ravel().tolist())).replace("nan", "")


def _utc(time_s: float) -> str | None:
    if not UNIX_TIMES_S[0] < time_s < UNIX_TIMES_S[1]:
        return None
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _field(value: object) -> str:
    if isinstance(value, dict):
        value = "; ".join(f"{key}: {each}" for key, each in value.items()) or None
    if isinstance(value, str):
        text = "'" + value if value.lstrip().startswith(_ACTIVE) else value
        return '"' + text.replace('"', '""') + '"'
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
