from functools import cache

import numpy as np
import pytest

import edgesoh
from edgesoh import Pack, analyze
from edgesoh.health.tracker import Belief
from edgesoh.life.alarm import Alarm
from edgesoh.life.prognosis import Prognosis
from edgesoh.life.usage import Usage

from support.ageing import CYCLE_S, PACK, PACK_FLAGS, ageing_log, write_log
from support.command import run

FADING = np.linspace(1.0, 0.75, 101)  # 80 % at cycle 80


def counted(sohs, pack=PACK, model=None):
    return [each for each in analyze([ageing_log(sohs, step_s=120)], pack, model) if "count" in each.sources]


@cache
def fading():
    return counted(FADING)


def test_the_interval_holds_the_true_life_in_cycles_and_in_days():
    end = fading()[80]
    for estimate in fading()[40:76:5]:
        assert estimate.rul_low <= end.cycles - estimate.cycles <= estimate.rul_high
        assert estimate.rul_days_low <= (end.time_s - estimate.time_s) / 86400 <= estimate.rul_days_high
    assert fading()[60].rul_days == pytest.approx(20 * CYCLE_S / 86400, rel=0.4)


def test_cycles_are_half_the_charge_that_was_seen_to_flow():
    assert fading()[-1].cycles == pytest.approx(FADING.sum() / 2, rel=0.01)


def test_a_young_history_says_nothing_and_an_ended_one_says_zero():
    young, ended = fading()[3], fading()[-1]
    assert (young.rul_low, young.rul_cycles, young.rul_high, young.rul_days) == (None,) * 4
    assert (ended.rul_low, ended.rul_cycles, ended.rul_high, ended.rul_days) == (0,) * 4


def test_a_lower_end_of_life_leaves_more():
    assert counted(FADING[:61], Pack(2, "nmc", 1, eol_soh=0.7))[-1].rul_cycles > 1.5 * fading()[60].rul_cycles


def test_the_sisters_in_a_model_file_foretell_a_knee(tmp_path):
    def life(cycles):
        age = np.arange(cycles + 6) / cycles
        return 1 - 0.05 * age - 0.15 * age**6

    logs = [ageing_log(life(cycles), step_s=120) for cycles in (66, 70, 74)]
    edgesoh.train(logs, PACK, inputs="cycle").save(tmp_path / "model.tflite")
    young = life(70)[:36]
    alone, taught = (
        counted(young)[-1],
        counted(young, model=edgesoh.load_model(tmp_path / "model.tflite"))[-1],
    )
    true_days = 35 * CYCLE_S / 86400
    assert taught.rul_days == pytest.approx(true_days, rel=0.25)
    assert alone.rul_days_high is None or taught.rul_days_high < alone.rul_days_high


def test_a_new_pack_in_place_of_a_worn_one_starts_its_own_life():
    swapped = counted([*FADING[::2], *FADING[:41]])[51:]
    assert all(each.rul_cycles != 0 for each in swapped if each.soh > 0.9)
    assert swapped[-1].rul_cycles == pytest.approx(fading()[40].rul_cycles, rel=0.25)


def test_a_dip_that_passes_leaves_the_life_as_it_was():
    dipped = FADING[:51].copy()
    dipped[40:44] -= 0.2
    assert counted(dipped)[-1].rul_cycles == pytest.approx(fading()[50].rul_cycles, rel=0.25)


def test_no_life_is_forecast_from_the_level_before_a_sudden_drop():
    estimates = counted([*np.linspace(1, 0.98, 30), *[0.85] * 4])
    assert estimates[-1].soh < 0.87
    assert all((each.rul_cycles or 0) < estimates[29].rul_cycles / 2 for each in estimates if each.soh < 0.87)


def test_the_history_stays_bounded():
    class Clock(Usage):
        def age(self, time_s):
            return time_s

    prognosis = Prognosis(Clock(1.0), 0.8, [])
    for age in range(3000):
        prognosis.note(age, Belief(*(1 - age / 30000 + np.array([-0.01, 0, 0.01]))))
    assert 64 <= len(prognosis._points) <= 128


def test_the_alarm_comes_at_its_threshold():
    raised = [each.alarm for each in counted(FADING[:60], Pack(2, "nmc", 1, alarm_soh=0.9))]
    assert raised.index(True) == pytest.approx(40, abs=2)
    assert all(raised[raised.index(True) :])
    assert [each.alarm for each in fading()].index(True) == pytest.approx(80, abs=2)


def test_the_alarm_ignores_a_vague_estimate_and_a_small_recovery():
    alarm, raised = Alarm(0.8), []
    for soh, half_width in ((0.78, 0.15), (0.79, 0.01), (0.81, 0.01), (0.9, 0.01)):
        alarm.note(Belief(soh - half_width, soh, soh + half_width))
        raised.append(alarm.raised)
    assert raised == [False, True, True, False]


def test_the_command_line_tells_the_life_and_the_alarm(tmp_path):
    log = write_log(tmp_path / "log.csv", ageing_log(FADING[:61], step_s=120))
    done = run("analyze", log, *PACK_FLAGS, "--eol-soh", 0.75, "--alarm-soh", 0.9)
    assert "Remaining life, to 75 %:" in done.stdout
    assert "at the recent usage" in done.stdout
    assert done.stderr.count("alarm at") == 1
    assert "such as 0.8" in run("analyze", log, *PACK_FLAGS, "--eol-soh", 80).stderr
