import pytest

from support.command import records, run


def test_demo_follows_the_truth_with_both_sources():
    lines = records("demo")
    assert len(lines) == 20
    assert lines[0]["true_soh"] - lines[-1]["true_soh"] > 0.1
    for line in lines:
        assert line["simulated"]
        assert line["soh"] == pytest.approx(line["true_soh"], abs=0.01)
        assert line["sources"]["lstm"] / 50 == pytest.approx(line["true_soh"], abs=0.02)


def test_demo_says_that_it_is_simulated_and_what_to_try_next():
    done = run("demo")
    assert (done.returncode, done.stderr) == (0, "")
    assert "simulated" in done.stdout.splitlines()[0]
    assert "truth" in done.stdout
    assert "edgesoh monitor" in done.stdout.split("Try next")[1]
