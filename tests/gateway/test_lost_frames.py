"""A bridge device on a real pseudo-terminal loses frames, restarts, and wraps its timer."""

from contextlib import closing

import numpy as np
import pytest

import edgesoh
from edgesoh import Engine, Samples
from edgesoh.cli import main
from edgesoh.gateway import packs, ports, service
from edgesoh.gateway.live import Intake, follow
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, StoreReader
from edgesoh.link.protocols import bridge
from edgesoh.link.protocols.bridge import BridgeDecoder
from edgesoh.report.api import pack_record
from edgesoh.report.link_card import link_card
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.devices.bridge import BridgeDevice
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.terminal import SimulatedDevice

from support.holes import PACK, changing_discharge, counts, holed
from support.service import configure, in_thread, port, stored, until

# The timer, which is the clock's low 32 bits, wraps in the middle of the hole.
WRAP_S = 400 * bridge.WRAP / 1000
SAMPLES, HOLE_S, TRUTH_AH = changing_discharge(round(WRAP_S - sum(changing_discharge()[1]) / 2))


def in_hole(time_s):
    return (time_s > HOLE_S[0]) & (time_s < HOLE_S[1])


def faulty(lost=in_hole, counter=lambda time_s, amp_s: amp_s):
    class Faulty(BridgeDevice):
        def frames(self, samples):
            frames = zip(super().frames(samples), lost(samples.time_s), strict=True)
            return [b"" if gone else frame for frame, gone in frames]

        def _count(self, samples):
            return counter(samples.time_s, super()._count(samples))

    return Faulty


@pytest.fixture
def monitor(monkeypatch):
    def run(device, batches=(SAMPLES,), *, counter=True):
        monkeypatch.setitem(DEVICES, "bridge", device)
        with SimulatedDevice("bridge", batches, counter=counter) as simulated:
            return list(edgesoh.monitor(simulated.port, "bridge", Engine(PACK)))

    return run


def decoded(kind, samples=SAMPLES, arrival_s=lambda time_s: 0.0):
    device, decoder = kind(), BridgeDecoder()
    device.counts = True
    frames = zip(device.frames(samples), samples.time_s, strict=True)
    return [reading for frame, time_s in frames for reading in decoder.feed(frame, arrival_s(time_s))]


def test_counter_carries_a_count_across_a_long_hole_and_a_wrap(monitor, caplog):
    assert HOLE_S[0] < WRAP_S < HOLE_S[1]
    assert counts(monitor(faulty())) == pytest.approx([TRUTH_AH], rel=0.003)
    assert counts(monitor(faulty(), counter=False)) == []
    assert "charge counter" not in caplog.text


def pulsed():
    """Pulses of 2 C whose noise costs all their frames."""
    simulated = SimulatedPack(PACK, soh=0.9, interval_s=5)
    parts = [simulated.charge(), simulated.rest(600), simulated.discharge(ah=0.5)]
    parts += [simulated.drive(np.tile([-5.0] * 40 + [-20.0] * 4 + [-5.0], 12)), simulated.discharge()]
    samples = Samples.join(parts)
    return samples, faulty(lambda time_s: np.isin(time_s, samples.time_s[samples.current_a < -10])), simulated


def test_counter_makes_up_the_pulses_that_short_losses_hide(monitor):
    samples, device, simulated = pulsed()
    assert counts(monitor(device, [samples])) == pytest.approx([simulated.capacity_ah], rel=0.003)
    assert counts(monitor(device, [samples], counter=False))[0] < 0.9 * simulated.capacity_ah


def test_counter_is_not_believed_across_a_reset_but_is_after_it(monitor):
    def reset_at(time_s):
        later = SAMPLES[SAMPLES.time_s > time_s]
        return [SAMPLES[SAMPLES.time_s <= time_s], Samples.from_table(later.table, after_gap=True)]

    assert counts(monitor(faulty(), reset_at(HOLE_S[0] + 600))) == []
    assert counts(monitor(faulty(), reset_at(SAMPLES.time_s[20]))) == pytest.approx([TRUTH_AH], rel=0.003)


def test_restart_that_the_frame_numbers_do_not_show_is_found_by_the_wait():
    on_time = decoded(faulty(), arrival_s=lambda time_s: time_s)
    late = decoded(faulty(), arrival_s=lambda time_s: time_s + 300 * (time_s > HOLE_S[0]))
    assert [len(counts(follow([each], Engine(PACK)))) for each in (on_time, late)] == [1, 0]


FAULTS = {
    "wrong sign": lambda time_s, amp_s: -amp_s,
    "wrong unit": lambda time_s, amp_s: amp_s / 3600,
    "wrong gain": lambda time_s, amp_s: 1.05 * amp_s,
    "stuck": lambda time_s, amp_s: 0 * amp_s,
    "stuck from within the hole": lambda time_s, amp_s: np.where(time_s > HOLE_S[0] + 300, -9000, amp_s),
    "jump before the hole": lambda time_s, amp_s: amp_s + 3600 * (time_s > HOLE_S[0] - 100),
    "jump within the hole": lambda time_s, amp_s: amp_s - 2**31 / 1000 * (time_s > HOLE_S[0] + 100),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_implausible_counter_is_named_once_and_gives_no_count(fault, caplog):
    assert counts(follow([decoded(faulty(counter=FAULTS[fault]))], Engine(PACK))) == []
    assert caplog.text.count("the device's charge counter") == 1


def test_counter_that_jumped_once_earns_its_trust_back():
    device = faulty(counter=lambda time_s, amp_s: amp_s + 3600 * (time_s > SAMPLES.time_s[20]))
    assert counts(follow([decoded(device)], Engine(PACK))) == pytest.approx([TRUTH_AH], rel=0.003)


def test_coarse_counter_is_believed_under_a_load_that_changes_between_frames(caplog):
    simulated = SimulatedPack(PACK, soh=0.9, interval_s=1)
    load_a = -np.repeat(np.random.default_rng(0).uniform(-2, 15, 300), 7)
    samples = Samples.join([simulated.charge(), simulated.drive(load_a)])
    device, decoder = faulty(counter=lambda time_s, amp_s: 3.6 * np.floor(amp_s / 3.6))(), BridgeDecoder()
    device.counts = True
    readings = decoder.feed(b"".join(device.frames(samples)), 0)[::5]
    for number, reading in enumerate(readings):
        reading.frame = reading.frame._replace(number=number)
    del readings[-60:-20]
    batches = list(Intake(None, "").batches(readings, Engine(PACK)))
    assert ([each.bridged_ah is not None for each in batches], caplog.text) == ([False, True], "")


def test_split_of_the_readings_changes_nothing():
    samples, device, _ = pulsed()
    readings, engine, intake = decoded(device, samples), Engine(PACK), Intake(None, "")
    singly = [e for each in readings for batch in intake.batches([each], engine) for e in engine.feed(batch)]
    assert singly + engine.finish() == list(follow([readings], Engine(PACK)))


def test_count_never_begins_at_a_reading_that_the_engine_refused():
    readings, engine, intake = decoded(faulty()), Engine(PACK), Intake(None, "")
    after = next(k for k, each in enumerate(readings) if each.after_gap)
    list(intake.batches(readings[: after - 5], engine))
    next(intake.batches(readings[after - 5 : after], engine))
    first = next(intake.batches(readings[after:], engine))
    assert (first.after_gap, first.bridged_ah) == (True, None)


def test_service_stores_shows_and_exports_what_it_bridged(tmp_path, monkeypatch, capsys):
    for module, name in ((ports, "TICK_S"), (service, "TICK_S"), (packs, "FEED_EVERY_S")):
        monkeypatch.setattr(module, name, 0.02)
    monkeypatch.setitem(DEVICES, "bridge", faulty())
    batches = [SAMPLES[:20], Samples.from_table(SAMPLES.table[20:], after_gap=True)]
    with SimulatedDevice("bridge", batches, counter=True) as device:
        with in_thread(configure(tmp_path, port(device.port, "bridge", "a", rated_ah=10))) as running:
            until(lambda: not device.running)
        (status,) = running.statuses()
    lost, link = int(in_hole(SAMPLES.time_s).sum()), pack_record(status)["link"]
    assert (link["lost_frames"], link["device_restarts"]) == (lost, 1)
    assert all(words in str(link_card(status)) for words in ("Frames lost", f">{lost}<", "Device restarted"))

    estimates, _ = stored(tmp_path, "a")
    assert counts(estimates) == pytest.approx([TRUTH_AH], rel=0.003)
    assert main(["export", "--store", str(tmp_path / "store"), "--samples"]) == 0
    (tmp_path / "log.csv").write_text(capsys.readouterr().out)
    assert edgesoh.analyze(tmp_path / "log.csv", PACK) == estimates
    with SimulatedDevice("bridge", edgesoh.read_log(tmp_path / "log.csv"), counter=True) as device:
        replayed = list(edgesoh.monitor(device.port, "bridge", Engine(PACK)))
    assert counts(replayed) == pytest.approx(counts(estimates), abs=1e-4)


def test_store_carries_on_from_a_crash_on_either_side_of_a_hole(tmp_path):
    first, second = holed(SAMPLES, HOLE_S)
    pieces = [first[:50], first[50:], second[:1], second[1:]]
    for samples in pieces:
        with Store(tmp_path) as store:  # no checkpoint is taken, so each opening replays
            Recorder(store, "a", PACK).feed(samples)
            store.commit()
    engine = Engine(PACK)
    unbroken = engine.feed(first) + engine.feed(second)
    with closing(StoreReader(tmp_path)) as reader:
        assert list(reader.estimates("a")) == unbroken
    assert len(counts(unbroken)) == 1


def test_counter_that_lags_by_a_frame_draws_no_complaint(caplog):
    load_a = np.repeat(np.random.default_rng(0).uniform(-20, -1, 300), 5)
    readings = decoded(BridgeDevice, Samples(10.0 * np.arange(len(load_a)), load_a, 7.4))
    for reading, earlier_ah in zip(readings[1:], [each.counter_ah for each in readings], strict=False):
        reading.counter_ah = earlier_ah
    assert len(list(Intake(None, "").batches(readings, Engine(PACK)))) == 1
    assert caplog.text == ""
