"""The cross-built package under QEMU against this machine's. Only `make test-arm-python` runs it."""

import json
import os
import subprocess
import time

import pytest

from edgesoh import Samples
from edgesoh.simulate import demo
from edgesoh.simulate.duties import lab_cycles

from support import ageing
from support.command import records
from support.script import write_log

ARM_PYTHON = os.environ.get("EDGESOH_ARM_PYTHON")
POINTS = 0.1  # of SoH, that the two machines may differ by

pytestmark = pytest.mark.skipif(not ARM_PYTHON, reason="run by 'make test-arm-python'")


def on_arm(*words):
    done = subprocess.run([ARM_PYTHON, *map(str, words)], capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stderr
    return done.stdout


def window_case():
    """The demo's pack and model, then enough full cycles for counts and a remaining life."""
    simulated, partial = demo.watched_pack()
    return demo.PACK, Samples.join([*partial, *lab_cycles(simulated, 6)]), demo.train_model(lambda *_: None)


def cycle_case():
    return ageing.PACK, ageing.ageing_log([0.97 - 0.004 * k for k in range(30)]), ageing.young_model()


def health_points(estimate, rated_ah):
    """Every figure of an estimate that is a state of health."""
    shares = {name: estimate[name] for name in ("soh", "soh_low", "soh_high") if estimate[name] is not None}
    shares |= {source: offer_ah / rated_ah for source, offer_ah in estimate["sources"].items()}
    return {name: 100 * share for name, share in shares.items()}


def remaining_cycles(estimate):
    return {
        name: estimate[name] for name in ("rul_cycles", "rul_low", "rul_high") if estimate[name] is not None
    }


def test_emulator_runs_the_cross_built_kernels():
    assert "aarch64" in on_arm("-c", "import edgesoh.kernels.particles as kernel; print(kernel.__file__)")


@pytest.mark.parametrize("case", [window_case, cycle_case])
def test_analyze_with_a_model_agrees_with_this_machine(case, tmp_path, capsys):
    pack, samples, model = case()
    model.save(tmp_path / "model.tflite")
    words = ["analyze", write_log(tmp_path / "log.csv", samples), "--model", tmp_path / "model.tflite"]
    words += ["--rated-ah", pack.rated_ah, "--chemistry", pack.chemistry, "--series", pack.series or 1]

    here, started = records(*words), time.monotonic()
    there = [json.loads(line) for line in on_arm("-m", "edgesoh", *words, "--json").splitlines()]
    emulated_s = time.monotonic() - started

    largest = {}
    for ours, theirs in zip(here, there, strict=True):
        for name in ("time_s", "alarm"):
            assert theirs[name] == ours[name]
        assert theirs["warnings"].keys() == ours["warnings"].keys()
        assert remaining_cycles(theirs) == pytest.approx(remaining_cycles(ours), rel=0.05, abs=0.1)
        wanted, got = health_points(ours, pack.rated_ah), health_points(theirs, pack.rated_ah)
        assert got == pytest.approx(wanted, abs=POINTS)
        for name in wanted:
            largest[name] = max(largest.get(name, 0), abs(got[name] - wanted[name]))
    offers = sum("lstm" in each["sources"] for each in there)
    assert offers >= 10
    assert largest.keys() >= {"soh", "count"}
    assert any(map(remaining_cycles, there))

    with capsys.disabled():
        print(
            f"\n{len(samples)} samples, {len(there)} estimates, {offers} LSTM offers, {emulated_s:.0f} s in QEMU"
        )
        print(
            "largest differences in points:",
            *(f"{name} {size:.1g}" for name, size in largest.items()),
            sep="  ",
        )
