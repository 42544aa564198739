import pytest

from edgesoh import Pack, Samples, analyze
from edgesoh.pack import CHEMISTRIES
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack

from support.command import run
from support.script import write_log


def log_of(chemistry, duty=partial_cycles):
    table = Samples.join(duty(SimulatedPack(Pack(100, chemistry, 16)), 8)).table
    return Samples.from_table(table[:, :4])


@pytest.mark.parametrize("duty", [lab_cycles, partial_cycles])
@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_true_description_gets_no_warning(chemistry, duty):
    assert not any(each.warnings for each in analyze([log_of(chemistry, duty)], Pack(100, chemistry, 16)))


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_reversed_current_is_noticed_and_gives_no_estimate(chemistry):
    samples = log_of(chemistry)
    samples.current_a[:] *= -1
    last = analyze([samples], Pack(100, chemistry, 16))[-1]
    assert "reversed" in last.warnings["current_sign"]
    assert last.soh is None


def test_a_tapering_charge_does_not_hide_a_reversed_current():
    samples = Samples.join(lab_cycles(SimulatedPack(Pack(100, "nmc", 4), interval_s=120), 8))
    samples.current_a[:] *= -1
    last = analyze([samples], Pack(100, "nmc", 4))[-1]
    assert "current_sign" in last.warnings
    assert last.resistance_ohm is None


def test_a_pack_that_only_relaxes_gets_no_warning():
    simulated = SimulatedPack(Pack(100, "lfp", 4))
    simulated.discharge(2)
    assert not analyze([simulated.rest(100_000)], simulated.pack)[-1].warnings


@pytest.mark.parametrize(("chemistry", "series"), [("lfp", 15), ("lfp", 17), ("nmc", 14), ("nmc", 20)])
def test_a_wrong_series_count_is_noticed(chemistry, series):
    assert "16 would fit" in analyze([log_of(chemistry)], Pack(100, chemistry, series))[-1].warnings["series"]


@pytest.mark.parametrize("rated_ah", [10, 65, 280, 100_000])
def test_a_wrong_rating_is_noticed(rated_ah):
    assert (
        "--rated-ah"
        in analyze([log_of("nmc", lab_cycles)], Pack(rated_ah, "nmc", 16))[-1].warnings["rated_ah"]
    )


def test_the_command_says_a_warning_once(tmp_path):
    log = write_log(tmp_path / "log.csv", log_of("lfp"))
    done = run("analyze", log, "--rated-ah", 100, "--chemistry", "lfp", "--series", 17)
    assert done.returncode == 0
    assert done.stderr.count("check --series") == 1
