import math
import pickle
from functools import cache

import pytest

from edgesoh import Pack
from edgesoh.health.context import Context
from edgesoh.health.fusion.source import FusionSource
from edgesoh.health.sensor import CurrentSensor
from edgesoh.phases import find_phases

from support.script import Script

PACK = Pack(2.0, "nmc", 1)


@pytest.fixture(autouse=True)
def trusted_sensor(monkeypatch):
    """The scripts put back less charge than they draw, which would pass for a fault of the sensor."""
    monkeypatch.setattr(CurrentSensor, "observe", lambda *_: None)


def cycle(script, soh, *, whole=False, amps=2.0, celsius=25.0):
    """In service the load is cut off at 3.5 V, with 40 % left."""
    script.ramp(3600 * soh, 1.0, (3.7, 4.2), celsius).ramp(1800 / soh, (1.0, 0.04), 4.2, celsius)
    script.ramp(600, 0.0, (4.19, 4.19 - 0.01 / soh), celsius)
    ah, end_v = (2 * soh, 3.0) if whole else (1.2 * soh, 3.5)
    script.ramp(3600 * ah / amps, -amps, (3.85 + 0.2 * soh, end_v), celsius).rest(600, end_v + 0.1)


@cache
def calibrated(fade=0.003):
    script, source = Script(), FusionSource(Context(PACK))
    for index in range(30):
        cycle(script, 1 - fade * index, whole=index % 5 == 4)
    offers(source, script)
    return pickle.dumps(source), script.now_s


def offers(source, script):
    found = []
    for phase in find_phases([script.samples], PACK)[1]:
        source._context.observe(phase)
        found.append(source.observe(phase))
    return [offer for offer in found if offer]


def later(soh, fade=0.003, **conditions):
    saved, now_s = calibrated(fade)
    script = Script().gap(now_s)
    for _ in range(3):
        cycle(script, soh, **conditions)
    return offers(pickle.loads(saved), script)


def test_reads_a_drop_that_no_count_has_seen():
    offer = later(0.86)[-1]
    assert offer.capacity_ah == pytest.approx(1.72, abs=0.03)
    assert math.isfinite(offer.sigma_ah)


def test_doubt_grows_outside_the_counted_range():
    inside, outside = (later(soh)[-1].sigma_ah for soh in (0.93, 0.85))
    assert outside > 2 * inside


@pytest.mark.parametrize("change", [{"amps": 1.0}, {"celsius": 10.0}, {"fade": 0.0}, {"soh": 0.6}])
def test_abstains_where_it_has_no_calibration(change):
    assert later(**{"soh": 0.9, **change}) == []


def test_beside_a_count_it_is_shown_but_not_used():
    script = Script()
    for index in range(12):
        cycle(script, 1 - 0.01 * index, whole=True)
    found = offers(FusionSource(Context(PACK)), script)
    assert found[-1].capacity_ah == pytest.approx(1.78, abs=0.02)
    assert {offer.sigma_ah for offer in found} == {math.inf}


def test_features_that_stepped_once_and_then_stalled_are_not_believed():
    script = Script()
    for index in range(50):
        soh = 1.0 if index < 12 else 0.95
        cycle(script, soh, whole=index % 5 == 4)
    source = FusionSource(Context(PACK))
    offers(source, script)
    script = Script().gap(script.now_s)
    for _ in range(40):
        cycle(script, 0.95)
    offers(source, script)
    script = Script().gap(script.now_s)
    cycle(script, 0.95)
    assert offers(source, script) == []
