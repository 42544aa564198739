import copy
import pickle

import numpy as np
import pytest

from edgesoh import Engine, Samples, analyze
from edgesoh.health.symbolic import watch
from edgesoh.simulate.duties import hotel_and_pulse
from edgesoh.simulate.pack import SimulatedPack

from support.pulsed import PACK, SENSOR, duties


@pytest.fixture(scope="module", autouse=True)
def short_records():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(watch, "_RECORD_BLOCKS", 8)
        yield


def service(simulated, **options):
    simulated.interval_s = 2
    batches = list(hotel_and_pulse(simulated, 5, **options))
    simulated.interval_s = 120
    return batches


@pytest.fixture(scope="module")
def calibrated():
    """A pack that was counted as it aged and has aged on since, and its log."""
    simulated, log = SimulatedPack(PACK, sensor=SENSOR), []
    for _ in range(6):
        log += [*service(simulated), simulated.charge(), simulated.discharge()]
        simulated.gap(8 * 86400)
        simulated.lose_capacity(0.03)
    simulated.gap(4 * 86400)
    return simulated, Samples.join(log)


def continued(calibrated, ambient_c=25.0, **options):
    simulated = copy.deepcopy(calibrated[0])
    simulated.ambient_c = ambient_c
    later = [*service(simulated, **options), *service(simulated, **options), simulated.charge()]
    return simulated, Samples.join([calibrated[1], *later])


def offers(estimates):
    return [each.sources["symbolic"] for each in estimates if "symbolic" in each.sources]


def test_offers_follow_the_capacity_once_counts_stop(calibrated):
    simulated, log = continued(calibrated)
    assert offers(analyze([log], PACK))[-1] == pytest.approx(simulated.capacity_ah, abs=0.04 * PACK.rated_ah)


@pytest.mark.parametrize("change", [{"pulse_s": 24.0}, {"ambient_c": 15.0}])
def test_abstains_when_the_load_or_temperature_has_changed(calibrated, change):
    estimates = analyze([continued(calibrated, **change)[1]], PACK)
    assert not offers(each for each in estimates if each.time_s > calibrated[0].time_s)


def offered_soh(monkeypatch, counted, last):
    """The last offer, after evenly falling counts that come with the divergences `counted`."""
    simulated, engine, pending = SimulatedPack(PACK, fade_per_cycle=0, fade_per_year=0), Engine(PACK), []
    monkeypatch.setattr(watch.Watch, "push", lambda *_: [pending.pop()] if pending else [])
    for done, divergence in enumerate([*counted, last]):
        pending.append(watch.Measurement(simulated.time_s, simulated.time_s, divergence, 1))
        log = [
            simulated.charge(),
            simulated.rest(3600),
            simulated.discharge(ah=None if done < len(counted) else 5),
        ]
        estimates = engine.feed(Samples.join(log)) + engine.finish()
        simulated.lose_capacity(0.02 / (1 - 0.02 * done))
        simulated.gap(8 * 86400)
    return [each / PACK.rated_ah for each in offers(estimates)]


def test_offer_lies_on_the_line_through_the_counts(monkeypatch):
    six_steps_on = SimulatedPack(PACK)
    six_steps_on.lose_capacity(6 * 0.02)
    offered = offered_soh(monkeypatch, [1.0, 1.2, 1.4, 1.6], 2.2)
    assert offered == [pytest.approx(six_steps_on.soh, abs=0.005)]


@pytest.mark.parametrize(
    ("counted", "last"),
    [
        ([], 1.0),
        ([1.0, 1.2, 1.4], 1.5),
        ([1.0, 1.5, 1.0, 1.6], 1.5),
        ([1.6, 1.4, 1.2, 1.0], 1.1),
        ([1.0, 1.2, 1.4, 1.6], 3.5),
    ],
    ids=["no counts", "too few", "scattered", "wrong way", "too far beyond"],
)
def test_abstains_without_a_sound_line(monkeypatch, counted, last):
    assert not offered_soh(monkeypatch, counted, last)


def test_batching_and_later_samples_change_nothing(calibrated):
    _, log = continued(calibrated)
    whole = analyze([log], PACK)
    assert analyze((log[start : start + 997] for start in range(0, len(log), 997)), PACK) == whole
    first = next(each for each in whole if "symbolic" in each.sources)
    assert first in Engine(PACK).feed(log[log.time_s < first.time_s + 900])


def test_watch_is_bounded_and_goes_on_after_pickling():
    rows, straight, saved, sizes = duties(1.0, 8).table, watch.Watch(PACK), watch.Watch(PACK), []
    measurements = []
    for piece in np.array_split(rows, 20):
        measurements += saved.push(piece)
        sizes.append(len(state := pickle.dumps(saved)))
        saved = pickle.loads(state)
    assert measurements == straight.push(rows) != []
    assert max(sizes) < 250_000


def test_load_that_does_not_repeat_is_not_measured():
    current_a = np.repeat(np.random.default_rng(0).normal(-5, 10, 4000), 20)
    log = Samples(np.arange(len(current_a)), current_a, 12.5 + 0.01 * current_a)
    assert watch.Watch(PACK).push(log.table) == []


def test_a_lasting_new_load_becomes_the_reference(monkeypatch):
    monkeypatch.setattr(watch, "_MOST_STRANGERS", 4)
    watcher = watch.Watch(PACK)
    watcher.push(duties(1.0).table)
    later = duties(1.0, 8, 45.0).table + np.array([1e5, 0, 0, 0])
    assert {each.reference for each in watcher.push(later)} == {2}
