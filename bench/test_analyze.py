"""The whole process of `edgesoh analyze --json` beside the call of numpy.loadtxt alone. Linux only.

The cost is so much a row and so much a phase, so the logs differ in their rows to a phase: see bench/long_logs.py.
"""

import gzip
import json
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from bench.conftest import Note, Race
from bench.long_logs import KINDS, cell_model, write_log
from bench.scoreboard import OURS

ROWS = 3_000_000
MOST_TIMES_LOADTXT, MOST_MB = 3, 80
# Its own VmHWM, as ru_maxrss would be inherited from this process.
CHILD = """
import sys
from edgesoh.cli import main
code = main()
print(*(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(code)
"""
FORMS = ("a model", "ISO times", "gzip", "decimal commas")
CASES = [
    *((kind, "", rows) for kind in KINDS for rows in (ROWS // 10, ROWS)),
    *(("cycler", form, ROWS) for form in FORMS),
    ("partial", "a model", ROWS),
]

Logs = Callable[[str, str, int], Path]


@pytest.fixture(scope="module")
def logs(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Logs]:
    folder = tmp_path_factory.mktemp("analyze")

    def log(kind: str, form: str, rows: int) -> Path:
        form = "" if form == "a model" else form
        path = folder / f"{kind} {form} {rows}.csv{'.gz' * (form == 'gzip')}"
        if path.exists():
            return path
        if rows < ROWS:
            with log(kind, form, ROWS).open("rb") as whole:
                path.write_bytes(b"".join(islice(whole, rows + 1)))
        elif form == "gzip":
            path.write_bytes(gzip.compress(log(kind, "", rows).read_bytes(), 1))
        elif form == "decimal commas":
            path.write_bytes(log(kind, "", rows).read_bytes().translate(bytes.maketrans(b",.", b";,")))
        else:
            write_log(path, KINDS[kind], rows, iso=form == "ISO times")
        return path

    yield log
    shutil.rmtree(folder)  # about 1 GB


@pytest.fixture(scope="module")
def model(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("model") / "model.tflite"
    cell_model().save(path)
    return path


def loadtxt(path: Path, form: str) -> int:
    if form == "decimal commas":
        with path.open() as file:
            return len(np.loadtxt((line.replace(",", ".") for line in file), delimiter=";", skiprows=1))
    return len(
        np.loadtxt(path, "M8[ms],f8,f8,f8" if form == "ISO times" else "f8", delimiter=",", skiprows=1)
    )


@pytest.mark.parametrize("who", ["numpy.loadtxt", OURS])
@pytest.mark.parametrize(("kind", "form", "rows"), CASES)
def test_analyze(
    race: Race, note: Note, logs: Logs, model: Path, kind: str, form: str, rows: int, who: str
) -> None:
    path, work = logs(kind, form, rows), f"analyze, {KINDS[kind].title}{form and f', {form}'}"
    if who != OURS:
        target = 1 / MOST_TIMES_LOADTXT if rows == ROWS else None
        assert race(work, rows, who, lambda: loadtxt(path, form), target=target, rounds=1) == rows
        return
    command = [sys.executable, "-c", CHILD, "analyze", str(path), "--json", *KINDS[kind].flags]
    if form == "a model":
        command.append(f"--model={model}")
    done = race(work, rows, who, lambda: subprocess.run(command, capture_output=True, check=True), rounds=1)
    *lines, peak_kib = done.stdout.splitlines()
    estimates = [json.loads(line) for line in lines]
    # A run that stopped early, or found nothing to estimate, would look quick.
    assert estimates[-1]["time_s"] > float(_last_time(logs(kind, "", rows))) - 2 * 86400
    assert sum(bool(each["sources"]) for each in estimates) > len(estimates) / 2
    assert any("lstm" in each["sources"] for each in estimates) == (form == "a model")
    note(f"{work}, {rows:,} rows: peak memory", int(peak_kib) * 1024 / 1e6, "MB", most=MOST_MB)


def _last_time(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(-1000, 2)
        return file.read().splitlines()[-1].split(b",")[0]
