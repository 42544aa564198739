import json
import signal
import subprocess
import time
from pathlib import Path

import pytest

import edgesoh
from edgesoh.benchmark import service
from edgesoh.cli import bench as command
from edgesoh.cli import main

from support.command import EDGESOH

QUICK = ["--cells", "4", "--interval", "0.05", "--packs", "8", "--seconds", "0.3"]


def services_in(folder):
    """The ids of the processes whose command names `folder`'s configurations."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if bytes(folder / "edgesoh-bench-") in path.read_bytes():
                found.append(int(path.parent.name))
        except OSError:
            continue
    return found


def wait_for(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp('a "folder" ')
    return edgesoh.bench(cells=4, interval_s=0.05, packs=8, seconds=0.5, directory=folder), folder


def test_real_service_is_measured_and_nothing_is_left(measured, monkeypatch, capsys):
    result, folder = measured
    assert (result.one.packs, result.many.packs) == (1, 8)
    assert result.one.open_files < result.many.open_files
    for load in (result.one, result.many):
        assert load.readings_per_s > 0 and load.core_share > 0
        assert 0 < load.steady_mb <= load.peak_mb
    assert not list(folder.iterdir()) and not services_in(folder)

    asked = {}
    monkeypatch.setattr(command, "bench", lambda **given: asked.update(given) or result)
    assert main(["bench", *QUICK, "--dir", "card", "--json"]) == 0
    assert [asked[key] for key in ("cells", "interval_s", "packs", "seconds", "directory")] == [
        4,
        0.05,
        8,
        0.3,
        "card",
    ]
    assert json.loads(capsys.readouterr().out) == result.to_dict()
    assert main(["bench"]) == 0
    text = capsys.readouterr().out
    assert f"vector path {result.machine.vector_path}" in text
    assert f"{result.many.peak_mb:.1f} MB" in text
    assert f"The limit is its {result.capacity.limit}." in text


@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda each: each.name
)
def test_signal_ends_the_services_too(tmp_path, number):
    words = [*EDGESOH, "bench", *QUICK, "--interval", "5", "--dir", tmp_path]
    # A shell's background job would inherit an ignored SIGINT.
    heed = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **heed) as bench:
        wait_for(lambda: sum(each.stat().st_size > 0 for each in tmp_path.glob("*/service-*/err")) == 2)
        assert services_in(tmp_path)
        bench.send_signal(number)
        assert bench.stdout.read() == b""
    wait_for(lambda: not services_in(tmp_path))
    if number != signal.SIGKILL:
        assert bench.returncode == 128 + number
        assert not list(tmp_path.iterdir())


def test_service_that_dies_is_reported_with_its_last_words(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(service, "_COMMAND", "raise SystemExit('edgesoh: the disk is full')")
    assert main(["bench", *QUICK, "--dir", str(tmp_path)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "ended with status 1 (its last words: the disk is full)" in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--cells", "0", "--cells must be a whole number from 1 to 127"),
        ("--packs", "1", "--packs must be a whole number from 8 to 192"),
        ("--interval", "nan", "--interval must be 0.01 to 3600 s"),
        ("--seconds", "0", "--seconds must be 0.01 to 3600 s"),
        ("--dir", "absent", "absent: cannot make a folder here"),
        ("--model", "absent", "absent: cannot open the model"),
    ],
)
def test_bad_flag_is_refused_in_one_line(tmp_path, monkeypatch, capsys, flag, value, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["bench", flag, value]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
