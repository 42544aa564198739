import socket
import time
from threading import Event

import numpy as np
import pytest

from edgesoh import Engine, Samples
from edgesoh.errors import StoreError
from edgesoh.gateway import packs, ports, service
from edgesoh.gateway.service import Listener
from edgesoh.gateway.store import Store
from edgesoh.gateway.timeline import Clocks
from edgesoh.link import bus
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.terminal import SimulatedDevice

from support.line import answering, line
from support.service import configure, in_thread, port, stored, table, until
from support.wire import one_cycle

ROW = Samples([0], -0.5, 3.8, 25, [[3.8]]).table[0]
CYCLES = [one_cycle(1.7e9), one_cycle(1.7e9 + 6000)]


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setattr(bus, "LISTEN_S", 0.01)
    monkeypatch.setattr(ports, "TICK_S", 0.02)
    monkeypatch.setattr(service, "TICK_S", 0.02)
    monkeypatch.setattr(packs, "FEED_EVERY_S", 0.05)


def bms():
    return line(answering([DEVICES["jbd"]()], ROW))


def polled(path, name="house", **keys):
    return port(path, "jbd", name, interval_s=0.01, **keys)


def readings(running, index=0):
    return running.statuses()[index].link.readings


def test_port_that_is_missing_at_the_start_is_waited_for_and_stale_readings_are_not_shown(tmp_path, caplog):
    with in_thread(configure(tmp_path, polled(tmp_path / "tty"))) as running:
        assert "no such port" in until(lambda: running.statuses()[0].problem)
        with bms() as wire:
            (tmp_path / "tty").symlink_to(wire.port)
            until(lambda: readings(running) > 2)
            (status,) = running.statuses()
            assert (status.problem, status.link.connected, status.reading.voltage_v) == (None, True, 3.8)
            assert status.reading.time_s == pytest.approx(time.time(), abs=20)
            (tmp_path / "tty").unlink()
        assert "the port has gone" in until(lambda: running.statuses()[0].problem)
        assert running.statuses()[0].reading is None
    assert caplog.text.count("no such port") == 1


def test_reading_of_a_pack_that_falls_silent_becomes_none(tmp_path, monkeypatch):
    monkeypatch.setattr(ports, "STALE_S", 0.2)
    with bms() as wire, in_thread(configure(tmp_path, polled(wire.port, timeout_s=0.2))) as running:
        until(lambda: readings(running))
        wire.respond = None
        until(lambda: "stopped answering" in (running.statuses()[0].problem or ""))
        (status,) = running.statuses()
        assert status.reading is None and status.reading_age_s > 0.2


def test_bug_in_one_pack_is_logged_once_and_outlived_and_stalls_no_other(tmp_path, monkeypatch, caplog):
    feed, broken = Engine.feed, Event()

    def fragile(engine, samples):
        if engine.pack.rated_ah == 2 and broken.is_set():
            raise ZeroDivisionError
        return feed(engine, samples)

    monkeypatch.setattr(Engine, "feed", fragile)
    with bms() as wire, SimulatedDevice("bridge", CYCLES) as replay:
        file = configure(tmp_path, polled(wire.port, rated_ah=2), port(tmp_path / "tty", "bridge", "good"))
        with in_thread(file) as running:
            until(lambda: running.packs["house"].pack.series)
            broken.set()
            assert "ZeroDivisionError" in until(lambda: running.statuses()[0].problem)
            (tmp_path / "tty").symlink_to(replay.port)
            until(lambda: running.statuses()[1].estimate)
            broken.clear()
            until(lambda: running.statuses()[0].problem is None)
    assert caplog.text.count("house: a fault in edgesoh") == 1
    assert any(batch.after_gap for batch in stored(tmp_path, "house")[1])


def test_slow_disk_stops_no_polling_and_what_overflows_is_a_gap(tmp_path, monkeypatch):
    commit, stalled, freed = Store.commit, Event(), Event()

    def slow(store):
        stalled.set()
        freed.wait(30)
        return commit(store)

    monkeypatch.setattr(ports, "INBOX_READINGS", 8)
    monkeypatch.setattr(Store, "commit", slow)
    monkeypatch.setattr(Store, "due", property(lambda _: not freed.is_set()))
    with bms() as wire, in_thread(configure(tmp_path, polled(wire.port))) as running:
        assert stalled.wait(30)
        until(lambda: readings(running) > 30)
        assert len(running.ports[0].inboxes[0].waiting) == 8
        freed.set()
        until(lambda: not running.ports[0].inboxes[0].overflowing)
    assert any(batch.after_gap for batch in stored(tmp_path, "house")[1][1:])


def test_estimate_is_reported_only_once_it_is_committed(tmp_path, monkeypatch):
    commit, full, heard = Store.commit, Event(), []

    def failing(store):
        if full.is_set():
            raise StoreError("the disk is full")
        return commit(store)

    monkeypatch.setattr(Store, "commit", failing)
    monkeypatch.setattr(Listener, "reported", lambda _, reported: heard.append(reported.estimate))
    full.set()
    with SimulatedDevice("bridge", CYCLES) as replay:
        (tmp_path / "tty").symlink_to(replay.port)
        with in_thread(configure(tmp_path, port(tmp_path / "tty", "bridge", "cell"))) as running:
            assert until(running.problems) == {"store": "the disk is full"}
            assert not heard and running.statuses()[0].estimate is None
            full.clear()
            until(lambda: len(heard) == 2 and not running.problems())
            assert (
                running.history("cell", 10)
                == heard
                == [each.estimate for each in running.undelivered(None, 9)]
            )


def test_clock_set_after_boot_and_a_reboot_to_1970_leave_rising_times_with_gaps(tmp_path):
    skew_s = [0.0]
    with bms() as wire:
        file = configure(tmp_path, polled(wire.port))
        for boot, true_s in (("first", 1.8e9), ("second", 1.8e9 + 86400)):
            skew_s[0] = -time.monotonic()
            clocks = Clocks(lambda: skew_s[0] + time.monotonic(), time.monotonic, boot)
            with in_thread(file, clocks=clocks) as running:
                until(lambda: readings(running) > 5 and running.packs["house"].engine)
                until(lambda: len(running.ports[0].inboxes[0].waiting) < 2)
                skew_s[0] += true_s
                before = readings(running)
                until(lambda before=before: readings(running) > before + 5)
    batches = stored(tmp_path, "house")[1]
    times = Samples.join(batches).time_s
    assert (np.diff(times) > 0).all() and times[0] < 60
    assert times[-1] == pytest.approx(1.8e9 + 86400, abs=60, rel=0)
    assert sum(batch.after_gap for batch in batches) == 3
    assert sum(np.ptp(batch.time_s) for batch in batches if len(batch)) < 60


def test_estimate_is_shown_with_its_own_description_and_a_renaming_is_pointed_out(tmp_path, caplog):
    with SimulatedDevice("bridge", CYCLES) as replay:
        file = configure(tmp_path, port(replay.port, "bridge", "cell"), polled("none", "shed"))
        with in_thread(file) as running:
            until(lambda: running.statuses()[0].estimate)
    assert "no history" not in caplog.text
    configure(tmp_path, port("tty", "bridge", "cell", rated_ah=2), polled("none", "Shed"))
    with in_thread(file) as running:
        until(lambda: "rated_ah was" in (running.statuses()[0].problem or ""))
        assert running.statuses()[0].pack.rated_ah == 1
    assert "no history of 'Shed', but keeps that of 'shed'" in caplog.text


def test_series_that_no_reading_ever_fitted_can_be_corrected(tmp_path):
    with bms() as wire:
        with in_thread(configure(tmp_path, polled(wire.port, series=16))) as running:
            assert "series is 16" in until(lambda: running.packs["house"].problem)
        with in_thread(configure(tmp_path, polled(wire.port, series=1))) as running:
            until(lambda: readings(running) > 2)
            assert running.statuses()[0].problem is None
    assert stored(tmp_path, "house")[1]


def test_description_can_be_corrected_until_there_is_a_state_of_health(tmp_path, caplog):
    with bms() as wire:
        for rated_ah in (100, 1):
            with in_thread(configure(tmp_path, polled(wire.port, rated_ah=rated_ah))) as running:
                until(lambda: readings(running) > 2 and running.packs["house"].engine)
                assert running.statuses()[0].problem is None
                assert running.packs["house"].engine.pack.rated_ah == rated_ah
    assert "starting afresh" in caplog.text
    assert (np.diff(Samples.join(stored(tmp_path, "house")[1]).time_s) > 0).all()


def test_page_whose_port_is_taken_comes_later_and_holds_up_no_pack(tmp_path):
    with bms() as wire, socket.create_server(("127.0.0.1", 0)) as squatter:
        http = table("[http]", port=squatter.getsockname()[1])
        with in_thread(configure(tmp_path, polled(wire.port), http)) as running:
            until(lambda: readings(running))
            assert list(running.problems()) == ["http"]
            squatter.close()
            until(lambda: not running.problems())


def test_watchdog_is_not_fed_while_a_port_is_stuck(tmp_path, monkeypatch):
    fed, hung = [], Event()
    monkeypatch.setattr(ports, "STUCK_S", 0.3)
    monkeypatch.setattr(service.Notifier, "feed_watchdog", lambda _: fed.append(time.monotonic()))
    with bms() as wire, in_thread(configure(tmp_path, polled(wire.port))) as running:
        until(lambda: fed)
        monkeypatch.setattr(bus.Port, "receive", lambda *_: hung.wait(30) and b"")
        until(lambda: running.ports[0].stuck)
        time.sleep(0.1)
        count = len(fed)
        time.sleep(0.2)
        assert len(fed) == count
        hung.set()
        until(lambda: len(fed) > count)
