"""Whole processes, from their start to their end, beside a Python that only imports numpy; and a pack's restart."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
import pytest

from bench import store as stored
from bench.conftest import Note
from edgesoh import Pack, Samples
from edgesoh.benchmark import subject
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store
from edgesoh.samples import FIRST_CELL
from edgesoh.simulate.duties import lab_cycles

ROUNDS = 11
NUMPY = 'python -c "import numpy"'
COMMIT_ROWS = 23  # 45 s of polls


def run(words: list[str]) -> tuple[float, str]:
    # One BLAS thread for numpy too, or it would be slowed by starting more.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began_s = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *words], capture_output=True, text=True, check=True, env=environment
    )
    return 1e3 * (time.perf_counter() - began_s), done.stdout


def test_commands(note: Note, tmp_path: Path) -> None:
    log, model = tmp_path / "cycle.csv", tmp_path / "model.tflite"
    cycle = Samples.join(lab_cycles(subject.simulated(Pack(50, "nmc", 1), 30), 1))
    header = "time_s,current_a,voltage_v,temperature_c"
    np.savetxt(log, cycle.table[:, :FIRST_CELL], "%.4f", ",", header=header, comments="")
    subject.stand_in_model().save(model)
    edgesoh = ["-m", "edgesoh"]
    analyze = [*edgesoh, "analyze", str(log), "--rated-ah", "50", "--chemistry", "nmc", "--json"]
    commands = {  # and what each must print
        NUMPY: (["-c", "import numpy"], ""),
        "edgesoh --help": ([*edgesoh, "--help"], "analyze"),
        "edgesoh --version": ([*edgesoh, "--version"], "edgesoh "),
        "edgesoh analyze --help": ([*edgesoh, "analyze", "--help"], "--rated-ah"),
        "first estimate, from a log of one cycle": (analyze, '"count"'),
        "first estimate, with a model": ([*analyze, "--model", str(model)], '"lstm"'),
    }
    for words, expected in commands.values():
        assert expected in run(words)[1]
    # In turns, so that a busy spell slows all alike.
    rounds = [{name: run(words)[0] for name, (words, _) in commands.items()} for _ in range(ROUNDS)]
    times_ms = {name: median(each[name] for each in rounds) for name in commands}
    for name, time_ms in times_ms.items():
        note(f"Start-up: {name}", time_ms, "ms", most=times_ms[NUMPY] if name == "edgesoh --help" else None)


def test_restart(note: Note, tmp_path: Path) -> None:
    """The longest: just before a checkpoint is due, with five and a half hours of 2 s polls to feed again."""
    table = next(stored.days(1))[:10_000]
    with Store(tmp_path) as store:
        recorder = Recorder(store, "pack", stored.PACK)
        for start in range(0, len(table), COMMIT_ROWS):
            recorder.feed(Samples.from_table(table[start : start + COMMIT_ROWS]))
            assert not (start and store.staged_checkpoints)
            store.commit()
    times_ms = []
    for _ in range(5):
        with Store(tmp_path) as store:
            began_s = time.perf_counter()
            recorder = Recorder(store, "pack", stored.PACK)
            times_ms.append(1e3 * (time.perf_counter() - began_s))
        assert recorder.latest_s == pytest.approx(table[-1, 0], abs=1e-3)
    note("Restart of a pack of 16 cells, just before a checkpoint", median(times_ms), "ms")
