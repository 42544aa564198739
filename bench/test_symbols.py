"""The symbolic method beside numpy and `pywt.cwt`: `pytest bench/test_symbols.py`. The logs are simulated."""

import subprocess
import sys
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from bench.conftest import Note, Race
from bench.papers.symbolic import AGES, duties
from bench.peers import symbols as peer
from bench.scoreboard import OURS
from edgesoh import Samples, SymbolicReference
from edgesoh.kernels.symbols import Machine, symbolise
from edgesoh.samples import TIME, Floats

POINTS, SAMPLES, MOST_MB = 1_000_000, 1_200_000, 10.0
CONTESTANTS = (OURS, "numpy")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(scope="module")
def ages() -> list[Floats]:
    return [duties(age, 0, seed)[0].table for seed, age in enumerate(AGES)]


def logs_of(ages: list[Floats], size: int) -> Floats:
    """A log for each age, repeated to make `size` samples in all, a second apart."""
    logs = np.empty((len(ages), size // len(ages), ages[0].shape[1]))
    for log, table in zip(logs, ages, strict=True):
        log[:] = np.resize(table, log.shape)
        log[:, TIME] = np.arange(len(log))
    return logs


@pytest.mark.parametrize("who", CONTESTANTS)
@pytest.mark.parametrize("size", [POINTS, 10 * POINTS])
@pytest.mark.parametrize(("load", "order"), [("pulses", 1), ("noise", 1), ("pulses", 4)])
def test_symbols_and_counts(
    race: Race, ages: list[Floats], load: str, order: int, size: int, who: str
) -> None:
    """Pulses stay on a symbol for long runs, and noise never does."""
    if load == "pulses":
        points = np.nan_to_num(peer.normalised(ages[0]))
    else:
        points = np.random.default_rng(0).standard_normal((2, POINTS), np.float32)
    points = points[:, points.any(axis=0)]
    edges = peer.fitted_edges(np.array(peer.coordinates(order, *points[:, : peer.FITTED])), 4)
    # Short inputs take turns, so that both sizes come from memory, and not the short one from the cache.
    inputs = list(zip(*(np.resize(row, 10 * POINTS).reshape(-1, size) for row in points), strict=True))
    turns = cycle(inputs)

    def ours(x: peer.Singles, y: peer.Singles) -> NDArray[np.integer[Any]]:
        machine = Machine(16, 1)
        for start in range(0, size, peer.CHUNK):
            end = start + peer.CHUNK
            machine.push(symbolise(order, edges, x[start:end], y[start:end]))
        return machine.counts

    def theirs(x: peer.Singles, y: peer.Singles) -> NDArray[np.integer[Any]]:
        return peer.symbols_and_counts(edges, order, x, y)

    np.testing.assert_array_equal(ours(*inputs[0]), theirs(*inputs[0]))
    run, rounds = (ours, 30) if who == OURS else (theirs, 7)
    work = f"Symbols and counts, {load}, partition {order}"
    race(work, size, who, lambda: run(*next(turns)), target=3, rounds=rounds * len(inputs))


def divergences(logs: Floats) -> list[float]:
    reference, *later = map(Samples.from_table, logs)
    return list(map(SymbolicReference(reference).divergence, later))


@pytest.mark.parametrize("size", [SAMPLES, 10 * SAMPLES])
def test_whole_method(race: Race, ages: list[Floats], size: int) -> None:
    logs = logs_of(ages, size)
    divergences(logs[:2])
    race("Whole symbolic method", size, OURS, lambda: divergences(logs), rounds=15 if size == SAMPLES else 5)


@pytest.mark.parametrize(("size", "method"), [(SAMPLES, "conv"), (SAMPLES, "fft"), (10 * SAMPLES, "conv")])
def test_whole_method_with_pywt(race: Race, ages: list[Floats], size: int, method: str) -> None:
    logs, who = logs_of(ages, size), f"numpy, pywt.cwt by {method}"
    rounds = 7 if size == SAMPLES else 3
    theirs = race(
        "Whole symbolic method", size, who, lambda: peer.divergences(logs, method), target=4, rounds=rounds
    )
    # The peer's edges are plain quantiles, and ours avoid ties, which moves a few points to the next cell.
    np.testing.assert_allclose(theirs, divergences(logs), rtol=0.01)


def note_memory(note: Note, name: str, *words: str | Path) -> None:
    command = [sys.executable, "-m", "bench.symbols_memory", *words]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, text=True, check=True
    )
    idle_mb, above_mb = map(float, done.stdout.split())
    note(f"{name}: peak above an idle {idle_mb:.0f} MB", above_mb, "MB", most=MOST_MB)


@linux_only
@pytest.mark.parametrize("size", [SAMPLES, 10 * SAMPLES])
def test_memory_on_arrays(note: Note, ages: list[Floats], tmp_path: Path, size: int) -> None:
    np.save(path := tmp_path / "logs.npy", logs_of(ages, size))
    note_memory(note, f"Symbolic method, {size:,} samples in arrays", "arrays", path)
    path.unlink()


@linux_only
def test_memory_on_files(note: Note, ages: list[Floats], tmp_path: Path) -> None:
    paths = [tmp_path / f"{age}.csv" for age in AGES]
    for path, log in zip(paths, logs_of(ages, SAMPLES), strict=True):
        header = "time_s,current_a,voltage_v,temperature_c"
        np.savetxt(path, log[:, :4], "%.0f,%.3f,%.4f,%.1f", header=header, comments="")
    note_memory(note, f"edgesoh divergence, {SAMPLES:,} rows in {len(paths)} files", "files", *paths)
