"""Readers of the files that NASA, CALCE and XJTU publish. Each yields cells in the form of docs/data.md."""

import csv
import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.table import open_table
from edgesoh.samples import TIME, Floats

_NASA_COLUMNS = ("Time", "Current_measured", "Voltage_measured", "Temperature_measured")
_ARBIN_COLUMNS = (
    "Test_Time(s)",
    "Current(A)",
    "Voltage(V)",
    "Cycle_Index",
    "Discharge_Capacity(Ah)",
    "Date_Time",
)
_LEAST_DISCHARGE_AH = 0.001


class Cell(NamedTuple):
    name: str
    log: Floats | None  # rows of time, current, voltage, temperature and cycle
    labels: Floats  # rows of cycle and capacity; NASA's go on with Re and Rct


class _Test(NamedTuple):
    """One of NASA's charges, discharges or impedance sweeps."""

    kind: str
    start: datetime
    samples: Floats
    capacity_ah: float
    ohms: tuple[float, float]


def nasa(source: Path) -> Iterator[Cell]:
    """NASA's MATLAB files, or the edition that has a CSV file for each test."""
    if (source / "metadata.csv").is_file():
        yield from _nasa_tables(source)
        return
    for path in _files(source, "B*.mat"):
        yield _nasa_cell(path.stem, _nasa_matlab(path))


def _nasa_matlab(path: Path) -> list[_Test]:
    from scipy.io import loadmat, matlab  # type: ignore[import-untyped]

    def samples(test: dict[str, Any]) -> Floats:
        names = () if test["type"] == "impedance" else _NASA_COLUMNS
        return np.transpose([np.atleast_1d(test["data"][name]) for name in names]).astype(float)

    try:
        tests = loadmat(path, simplify_cells=True)[path.stem]["cycle"]
        return [_nasa_test(each["type"], each["time"], samples(each), each["data"]) for each in tests]
    except (matlab.MatReadError, OSError, LookupError, TypeError, ValueError) as error:
        raise LogError(f"{path}: not one of NASA's battery files under its own name ({error!r})") from None


def _nasa_tables(source: Path) -> Iterator[Cell]:
    path = source / "metadata.csv"
    try:
        rows = list(csv.DictReader(path.read_text().splitlines()))
        for name in sorted({row["battery_id"] for row in rows}):
            tests = []
            for row in sorted((r for r in rows if r["battery_id"] == name), key=lambda r: int(r["test_id"])):
                file = source / "data" / row["filename"]
                samples = np.empty(0) if row["type"] == "impedance" else _columns(file, _NASA_COLUMNS)
                tests.append(_nasa_test(row["type"], row["start_time"].strip("[]").split(), samples, row))
            yield _nasa_cell(name, tests)
    except (LookupError, TypeError, ValueError) as error:
        raise LogError(f"{path}: not the list of NASA's tests ({error!r})") from None


def _nasa_test(kind: str, date: Sequence[Any], samples: Floats, results: dict[str, Any]) -> _Test:
    def real(name: str) -> float:
        """Failed tests give an empty or a complex result."""
        try:
            return float(str(results.get(name)))
        except ValueError:
            return math.nan

    year, month, day, hours, minutes, seconds = map(float, date)
    start = datetime(int(year), int(month), int(day)) + timedelta(
        hours=hours, minutes=minutes, seconds=seconds
    )
    return _Test(kind, start, samples, real("Capacity"), (real("Re"), real("Rct")))


def _nasa_cell(name: str, tests: Sequence[_Test]) -> Cell:
    """A cycle is a discharge, and the charges since the one before."""
    parts: list[Floats] = []
    labels: list[tuple[float, ...]] = []
    for index, test in enumerate(tests):
        cycle = len(labels) + 1
        if test.samples.size:
            parts.append(np.column_stack([test.samples, np.full(len(test.samples), cycle)]))
            parts[-1][:, TIME] += (test.start - tests[0].start).total_seconds()
        if test.kind == "discharge":
            beside = [*tests[max(index - 1, 0) : index], *tests[index + 1 : index + 2]]
            ohms = next((each.ohms for each in beside if each.kind == "impedance"), (math.nan, math.nan))
            labels.append((cycle, test.capacity_ah, *ohms))
    return Cell(name, _joined(name, parts), np.reshape(labels, (-1, 4)))


def calce(source: Path) -> Iterator[Cell]:
    """A folder of Arbin workbooks for each cell."""
    for folder in sorted({path.parent for path in _files(source, "*/*.xlsx")}):
        # By the first date, so that a run which was saved twice is taken once.
        runs = {}
        for path in _files(folder, "*.xlsx"):
            rows = _columns(path, _ARBIN_COLUMNS, dates=_ARBIN_COLUMNS[-1:])
            runs[rows[0, -1]] = rows
        parts, labels, cycle = [], [], 0
        for start_s, rows in sorted(runs.items()):
            rows[:, TIME] += start_s - min(runs) - rows[0, TIME]
            counter_ah = 0.0
            for each in np.split(rows, np.flatnonzero(np.diff(rows[:, 3])) + 1):
                cycle += 1
                parts.append(np.column_stack([each[:, :3], np.tile([math.nan, cycle], (len(each), 1))]))
                # The counter runs on through a workbook, unless the schedule resets it.
                steps_ah = np.diff(each[:, 4], prepend=counter_ah)
                counter_ah, given_ah = each[-1, 4], np.where(steps_ah < 0, each[:, 4], steps_ah).sum()
                if given_ah >= _LEAST_DISCHARGE_AH:
                    labels.append((cycle, given_ah))
        yield Cell(folder.name, _joined(folder.name, parts), np.reshape(labels, (-1, 2)))


def xjtu(source: Path) -> Iterator[Cell]:
    """A table for each cell, with a row a cycle."""
    for path in _files(source, "*.csv"):
        capacities_ah = _columns(path, ("capacity",))
        yield Cell(path.stem, None, np.column_stack([np.arange(len(capacities_ah)) + 1, capacities_ah]))


def _files(folder: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(path for path in folder.glob(pattern) if path.name[0] not in ".~")):
        raise LogError(f"{folder}: no file matches {pattern}; see docs/data.md")
    return paths


def _columns(path: Path, names: Sequence[str], dates: Sequence[str] = ()) -> Floats:
    wanted = [name.lower() for name in names]
    with open_table(path, set(wanted).issubset, needs=", ".join(names)) as table:
        blocks = [values for _, values in table.blocks(wanted, times=[name.lower() for name in dates])]
    rows = np.vstack([np.empty((0, len(names))), *blocks])
    if not len(rows := rows[~np.isnan(rows).all(axis=1)]):
        raise LogError(f"{path}: the table has no rows")
    return np.asarray(rows)


def _joined(name: str, parts: Sequence[Floats]) -> Floats:
    """One log. A part whose date puts it within the one before is moved to a second after it."""
    if not parts:
        raise LogError(f"{name}: it has no charge or discharge")
    end_s = -math.inf
    for part in parts:
        if part[0, TIME] < end_s:
            part[:, TIME] += end_s + 1 - part[0, TIME]
        end_s = part[-1, TIME]
    return np.vstack(parts)
