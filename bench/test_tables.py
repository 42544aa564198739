"""The table reader beside numpy.loadtxt, on one clean log: `pytest bench/test_tables.py`."""

from pathlib import Path

import numpy as np
import pytest
from pytest_benchmark.fixture import BenchmarkFixture

from edgesoh.logs.table import open_table

ROWS = 200_000


@pytest.fixture(scope="module")
def log(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("tables") / "log.csv"
    values = np.column_stack([np.arange(ROWS), np.random.default_rng(0).normal(3, 1, (ROWS, 3))])
    np.savetxt(path, values, "%.4f", ",", header="time_s,current_a,voltage_v,temperature_c", comments="")
    return path


def test_loadtxt(benchmark: BenchmarkFixture, log: Path) -> None:
    assert len(benchmark(np.loadtxt, log, delimiter=",", skiprows=1)) == ROWS


def test_reader(benchmark: BenchmarkFixture, log: Path) -> None:
    def count_rows() -> int:
        with open_table(log) as table:
            return sum(len(values) for _, values in table.blocks(table.names, times=["time_s"]))

    assert benchmark(count_rows) == ROWS
