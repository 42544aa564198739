"""Turns what a user gives into histories that the methods can trust."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edgesoh.errors import SamplesError
from edgesoh.life.curves import running_median, runs, starting_ah
from edgesoh.life.history import History
from edgesoh.logs.history import CONDITIONS, read_history
from edgesoh.logs.table import DETECT, FilePath, Format
from edgesoh.samples import Floats

log = logging.getLogger(__name__)

HistoryLike: TypeAlias = FilePath | History | Sequence[ArrayLike] | Floats
OUTLIER_SDS = 6.0
OUTLIER_SHARE = 0.01  # of the capacity; anything nearer is kept, however quiet the history
RESTART_SHARE = 0.03  # repeats of a cycle that mostly differ by more than this are of different ages
SAME_SIZE = 1.15  # packs that start within this ratio are of one size
SECOND_HAND = 0.6  # the least of its new capacity at which a pack is taken to be first seen


def gather(
    history: HistoryLike, like: Sequence[HistoryLike], format: Format = DETECT
) -> tuple[History, list[History]]:
    """The pack and its sisters: sorted, without outliers, of one size, and with the same conditions."""
    givens = [history, *like]
    names = [name_of(each, f"like[{k - 1}]" if k else "history") for k, each in enumerate(givens)]
    tables = [_columns(each, name, format) for each, name in zip(givens, names, strict=True)]
    shared = [
        key
        for key in tables[0]
        if key.startswith((*CONDITIONS, "condition"))
        and all(key in table and np.isfinite(table[key]).any() for table in tables)
    ]
    pack, *sisters = (_tidy(table, shared, name) for table, name in zip(tables, names, strict=True))
    return pack, [_resized(sister, pack) for sister in sisters]


def name_of(given: HistoryLike, otherwise: str = "history") -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else otherwise


def _columns(given: HistoryLike, name: str, format: Format) -> dict[str, Floats]:
    if isinstance(given, str | os.PathLike):
        return read_history(given, format=format)
    try:
        cycle, capacity = (given.cycle, given.capacity_ah) if isinstance(given, History) else given
        columns = {"cycle": np.asarray(cycle, dtype=float), "capacity_ah": np.asarray(capacity, dtype=float)}
    except (TypeError, ValueError):
        raise SamplesError(f"{name}: give a path, or a pair of arrays (cycle, capacity_ah)") from None
    if isinstance(given, History) and given.resistance_ohm is not None:
        columns["resistance_ohm"] = given.resistance_ohm
    if isinstance(given, History) and given.conditions is not None:
        columns |= {f"condition {k}": column for k, column in enumerate(given.conditions.T)}
    if any(column.shape != (columns["cycle"].size,) for column in columns.values()):
        raise SamplesError(f"{name}: cycle and capacity_ah must be one-dimensional and of one length")
    known = ~np.isnan(columns["capacity_ah"])
    pairs = np.array([columns["cycle"], columns["capacity_ah"]])
    for bad in np.flatnonzero(known & ~(np.isfinite(pairs) & (pairs >= 0)).all(axis=0))[:1]:
        raise SamplesError(f"{name}, index {bad}: a point needs a cycle and a capacity, each 0 or more")
    return {key: column[known] for key, column in columns.items()}


def _tidy(table: dict[str, Floats], conditions: list[str], name: str) -> History:
    counted = np.flatnonzero(table["capacity_ah"] > 0)  # testers write 0 for a cycle that was cut short
    if not len(counted):
        raise SamplesError(f"{name}: no cycle has a capacity above 0 Ah")
    order = counted[np.argsort(table["cycle"][counted], kind="stable")]
    table = _merge_repeats({key: column[order] for key, column in table.items()}, name)
    cycle = table["cycle"]
    kept = ~np.concatenate([_outliers(run) for run in runs(cycle, table["capacity_ah"])])
    resistance = table.get("resistance_ohm")
    return History(
        cycle[kept],
        table["capacity_ah"][kept],
        None if resistance is None else np.where(resistance > 0, resistance, np.nan)[kept],
        np.column_stack([_filled(cycle, table[key]) for key in conditions])[kept] if conditions else None,
    )


def _filled(cycle: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(cycle, cycle[known], values[known]) if known.any() else np.zeros_like(cycle)


def _merge_repeats(table: dict[str, Floats], name: str) -> dict[str, Floats]:
    cycle, starts, counts = np.unique(table["cycle"], return_index=True, return_counts=True)
    if counts.max() == 1:
        return table
    capacity = table["capacity_ah"]
    spread = (1 - np.minimum.reduceat(capacity, starts) / np.maximum.reduceat(capacity, starts))[counts > 1]
    if len(spread) >= 10 and np.median(spread) > RESTART_SHARE:
        raise SamplesError(
            f"{name}: {len(spread)} cycles come more than once, with different capacities; "
            "give each pack its own history, with a cycle count that does not restart"
        )
    log.warning("%s: repeated cycles were averaged (%d)", name, len(spread))
    with np.errstate(invalid="ignore"):
        merged = {
            key: np.add.reduceat(np.nan_to_num(column), starts)
            / np.add.reduceat(1.0 * np.isfinite(column), starts)
            for key, column in table.items()
        }
    return merged | {"cycle": cycle}


def _outliers(capacity: Floats) -> np.typing.NDArray[np.bool_]:
    if len(capacity) < 5:
        return np.zeros(len(capacity), dtype=bool)
    steps = np.diff(capacity)
    noise = 1.05 * np.median(np.abs(steps - np.median(steps)))
    usual = running_median(capacity)
    return np.asarray(np.abs(capacity - usual) > np.maximum(OUTLIER_SDS * noise, OUTLIER_SHARE * usual))


def _resized(sister: History, pack: History) -> History:
    """Sisters of the pack's size stay as they are, since a low start then means a short life."""
    ratio = starting_ah(pack) / starting_ah(sister)
    seen_from_new = pack.cycle[0] <= sister.cycle[0] + 0.1 * np.ptp(sister.cycle)
    if (1 / SAME_SIZE if seen_from_new else SECOND_HAND) <= ratio <= SAME_SIZE:
        return sister
    if not seen_from_new:
        at_that_age = np.interp(pack.cycle[0], sister.cycle, running_median(sister.capacity_ah))
        ratio = starting_ah(pack) / float(at_that_age)
    resistance = None if sister.resistance_ohm is None else sister.resistance_ohm / ratio
    return replace(sister, capacity_ah=sister.capacity_ah * ratio, resistance_ohm=resistance)
