import pytest

from support.command import records, run


def test_demo_follows_the_truth_of_a_pack_that_is_never_emptied():
    lines = [line for line in records("demo") if line["soh"] is not None]
    assert lines[0]["true_soh"] - lines[-1]["true_soh"] > 0.07
    assert {name for line in lines for name in line["sources"]} == {"anchors", "lstm"}
    assert sum(line["soh_low"] <= line["true_soh"] <= line["soh_high"] for line in lines) >= 0.8 * len(lines)
    for line in lines:
        assert line["simulated"]
        assert line["soh"] == pytest.approx(line["true_soh"], abs=0.04)


def test_demo_says_that_it_is_simulated_and_what_to_try_next():
    done = run("demo")
    assert done.returncode == 0
    assert "simulated" in done.stdout.splitlines()[0]
    assert "truth" in done.stdout
    assert "edgesoh monitor" in done.stdout.split("Try next")[1]
