import os
import subprocess

import pytest

from support.command import records, run
from support.pages import Page


def test_demo_follows_the_truth_of_a_pack_that_is_never_emptied(tmp_path):
    lines = [line for line in records("demo", "--report", tmp_path / "page.html") if line["soh"] is not None]
    assert lines[0]["true_soh"] - lines[-1]["true_soh"] > 0.07
    assert {name for line in lines for name in line["sources"]} == {"anchors", "lstm"}
    assert sum(line["soh_low"] <= line["true_soh"] <= line["soh_high"] for line in lines) >= 0.8 * len(lines)
    for line in lines:
        assert line["simulated"]
        assert line["soh"] == pytest.approx(line["true_soh"], abs=0.04)
    assert f"{100 * lines[-1]['soh']:.1f} %" in Page((tmp_path / "page.html").read_bytes()).text


def test_demo_says_that_it_is_simulated_and_what_to_try_next(tmp_path):
    off_the_path = os.environ | {"PATH": str(tmp_path)}
    done = run("demo", cwd=tmp_path, env=off_the_path)
    assert done.returncode == 0
    assert "simulated" in done.stdout.splitlines()[0]
    assert "truth" in done.stdout
    assert "edgesoh monitor" in done.stdout.split("Try next")[1]
    first_step = done.stdout.split("Try next:\n")[1].splitlines()[0]
    subprocess.run(f"{first_step}; edgesoh --version", shell=True, env=off_the_path, check=True, timeout=60)
    assert done.stdout.endswith("/edgesoh-demo.html\n")
    assert "simulated" in Page((tmp_path / "edgesoh-demo.html").read_bytes()).text
