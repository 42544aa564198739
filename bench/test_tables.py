"""The table reader beside numpy.loadtxt, on clean tables of short numbers and of numbers in full."""

from pathlib import Path

import numpy as np
import pytest

from bench.conftest import Race
from bench.scoreboard import OURS
from edgesoh.logs.table import open_table
from edgesoh.samples import Floats

ROWS = 20_000
FORMS = {"4 decimals": "%.4f", "17 digits": "%.17g"}


def by_reader(path: Path) -> Floats:
    with open_table(path) as table:
        return np.vstack([values for _, values in table.blocks(table.names, times=["time_s"])])


def by_loadtxt(path: Path) -> Floats:
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.parametrize("who", ["numpy.loadtxt", OURS])
@pytest.mark.parametrize("rows", [ROWS, 10 * ROWS])
@pytest.mark.parametrize("form", FORMS)
def test_table(race: Race, tmp_path: Path, form: str, rows: int, who: str) -> None:
    path, read = tmp_path / "log.csv", by_reader if who == OURS else by_loadtxt
    values = np.column_stack([np.arange(rows), np.random.default_rng(0).normal(3, 1, (rows, 3))])
    np.savetxt(path, values, FORMS[form], ",", header="time_s,current_a,voltage_v,temperature_c", comments="")
    assert np.array_equal(
        race(f"Read a table, {form}", rows, who, lambda: read(path), rounds=3), by_loadtxt(path)
    )
