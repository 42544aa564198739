"""Faults that users of other programs have reported from the field, each over a pseudo-terminal."""

import os
import time
from contextlib import closing
from itertools import islice

import pytest

import edgesoh
from edgesoh import Samples
from edgesoh.link import bus, master, port, reporter, station
from edgesoh.link.protocols import PROTOCOLS
from edgesoh.link.session import Session
from edgesoh.link.settings import Settings
from edgesoh.simulate.devices import DEVICES

from support.line import answering, line
from support.wire import JBD_CELLS, JBD_CELLS_V, JBD_PACK, jbd_reply

PACK = Samples([0], -2.5, 13.2, 25, [[3.3] * 4])
ROW = PACK.table[0]
OTHER_ROW = Samples([0], 7.0, 13.6, 25, [[3.4] * 4]).table[0]


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(bus, "TICK_S", 0.01)
    monkeypatch.setattr(bus, "REOPEN_S", (0.01, 0.05))
    monkeypatch.setattr(master, "BETWEEN_PIECES_S", 0.1)
    for protocol in ("jbd", "daly", "pace"):
        monkeypatch.setattr(PROTOCOLS[protocol], "reply_s", 0.15)
        monkeypatch.setattr(PROTOCOLS[protocol], "pause_s", 0.0)


def opened(path, protocol, *addresses):
    session = Session(path, protocol, addresses, Settings(interval_s=0.01, timeout_s=5))
    return session.bus.counters, closing(session.watch())


def take(batches, count=1):
    deadline_s, readings = time.monotonic() + 20, []
    while len(readings) < count:
        assert time.monotonic() < deadline_s
        readings += next(batches)
    return readings


def until(batches, condition):
    """The readings that come before `condition` holds."""
    deadline_s, readings = time.monotonic() + 20, []
    while not condition():
        assert time.monotonic() < deadline_s
        readings += next(batches)
    return readings


def values(reading):
    return (reading.voltage_v, reading.current_a)


def jbd(request):
    return [JBD_PACK if request[2] == 3 else JBD_CELLS]


def exchange(device, row):
    (request,) = device.requests
    return request + device.answer(request, row)


@pytest.mark.parametrize("protocol", ["jk", "pace"])
def test_echo_is_taken_for_neither_data_nor_a_master(protocol):
    answer = answering([DEVICES[protocol]()], ROW)
    with line(lambda request: [request[:9], 0.01, request[9:], *answer(request)]) as wire:
        counters, watching = opened(wire.port, protocol)
        with watching as batches:
            assert {values(each) for each in take(batches, 3)} == {(13.2, -2.5)}
    assert counters.echoes >= 3
    assert counters.foreign_requests == counters.impossible == 0


def test_sleeping_daly_that_echoes_gives_no_reading():
    with line(lambda request: [request, request]) as wire, pytest.raises(edgesoh.EdgesohError, match="awake"):
        edgesoh.read(wire.port, "daly", timeout_s=0.1)


def test_sleeping_pack_gives_no_stale_value_and_wakes_after_a_gap(monkeypatch):
    monkeypatch.setattr(station, "LONGEST_LOSS_S", 0.1)
    device = DEVICES["daly"]()
    with line(answering([device], ROW)) as wire:
        counters, watching = opened(wire.port, "daly")
        with watching as batches:
            take(batches)
            wire.respond = None
            assert until(batches, lambda: counters.unanswered >= 3) == []
            wire.respond = answering([device], OTHER_ROW)
            woken, later = take(batches, 2)
    assert (values(woken), woken.after_gap, later.after_gap) == ((13.6, 7.0), True, False)


def test_jbd_frame_in_slow_pieces_outlasts_the_wait_for_a_reply(monkeypatch):
    monkeypatch.setattr(PROTOCOLS["jbd"], "reply_s", 0.3)
    monkeypatch.setattr(master, "BETWEEN_PIECES_S", 0.3)
    slow = [step for at in range(0, len(JBD_PACK), 6) for step in (JBD_PACK[at : at + 6], 0.07)]
    with line(lambda request: slow if request[2] == 3 else [JBD_CELLS]) as wire:
        reading = edgesoh.read(wire.port, "jbd")
    assert (values(reading), reading.cell_voltages_v) == ((13.2, -2.5), JBD_CELLS_V)


def test_daly_burst_in_fragments_after_a_stale_frame_gives_the_right_cells():
    device, cells = DEVICES["daly"](), tuple((3300 + cell) / 1000 for cell in range(8))
    row = Samples([0], 1, 26.4, 25, [cells]).table[0]
    stale = Samples([0], 1, 20, 25, [[2.5] * 8]).table[0]

    def respond(request):
        reply = device.answer(request, row)
        if request[2] == 0x95:
            reply = device.answer(request, stale)[13:] + reply
        return [step for at in range(0, len(reply), 9) for step in (reply[at : at + 9], 0.002)]

    with line(respond) as wire:
        assert edgesoh.read(wire.port, "daly").cell_voltages_v == cells


def test_pace_frames_joined_at_their_carriage_returns_go_to_the_right_packs():
    first, second = DEVICES["pace"](1), DEVICES["pace"](2)
    both = first.answer(b"", ROW) + second.answer(b"", OTHER_ROW)
    assert b"\n" not in both
    with line(lambda request: [both]) as wire:
        got = {
            each.address: values(each) for each in Session(wire.port, "pace", [1, 2], Settings()).read_each()
        }
    assert got == {1: (13.2, -2.5), 2: (13.6, 7.0)}


def test_master_heard_at_the_start_is_overheard_and_nothing_is_sent(monkeypatch, caplog):
    monkeypatch.setattr(bus, "LISTEN_S", 5.0)
    traffic = exchange(DEVICES["pace"](1), ROW) + exchange(DEVICES["pace"](2), OTHER_ROW)
    with line(chatter=[traffic[:10], 0.005, traffic[10:]]) as wire:
        counters, watching = opened(wire.port, "pace", 2)
        with watching as batches:
            assert {values(each) for each in take(batches, 3)} == {(13.6, 7.0)}
        assert wire.all_heard() == b""
    assert counters.other_master
    assert caplog.text.count("another master") == 1


def test_master_that_comes_later_silences_us_until_it_has_gone(monkeypatch, caplog):
    device = DEVICES["pace"](1)
    with line(answering([device], ROW)) as wire:
        counters, watching = opened(wire.port, "pace", 1)
        with watching as batches:
            take(batches)
            wire.send(exchange(device, OTHER_ROW))  # the very request that we send
            overheard = until(batches, lambda: counters.other_master and counters.readings > 1)
            sent = counters.requests
            assert not any(islice(batches, 10))
            assert (counters.requests, values(overheard[-1])) == (sent, (13.6, 7.0))
            monkeypatch.setattr(master, "MASTER_GONE_S", 0.0)
            assert values(take(batches)[0]) == (13.2, -2.5)
    assert "asking again" in caplog.text


def test_master_that_asks_for_less_still_gives_readings(monkeypatch):
    monkeypatch.setattr(bus, "LISTEN_S", 5.0)
    device = DEVICES["daly"]()
    with line(chatter=[device.requests[0] + device.answer(device.requests[0], ROW)]) as wire:
        reading = edgesoh.read(wire.port, "daly")
    assert (values(reading), reading.cell_voltages_v) == ((13.2, -2.5), ())


@pytest.mark.parametrize("named_by_link", [True, False])
def test_adapter_that_comes_back_under_another_name_is_followed(named_by_link, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(port, "BY_ID", tmp_path)
    link = tmp_path / "usb-adapter"
    with line(jbd) as before, line(jbd) as after:
        link.symlink_to(before.port)
        counters, watching = opened(link if named_by_link else before.port, "jbd")
        with watching as batches:
            take(batches)
            before.unplug()
            link.unlink()
            until(batches, lambda: counters.port_losses)
            held = [os.path.realpath(f"/proc/self/fd/{fd}").split()[0] for fd in range(256)]
            assert before.port not in held
            assert not counters.connected
            assert not any(islice(batches, 20))
            link.symlink_to(after.port)
            assert [each.after_gap for each in take(batches, 2)] == [True, False]
    assert (counters.port_losses, caplog.text.count("has gone"), caplog.text.count("is back")) == (1, 1, 1)


def test_link_left_by_a_closed_pseudo_terminal_does_not_lead_to_the_next_one(tmp_path):
    link = tmp_path / "tty"
    with line(jbd) as first:
        link.symlink_to(first.port)
        with port.Port(link, 9600) as held:
            first.unplug()
            with pytest.raises(port.PortLostError):
                held.receive(1)
    with pytest.raises(edgesoh.EdgesohError, match="make the link again"):
        port.Port(link, 9600)
    with line(jbd) as second:
        link.unlink()
        link.symlink_to(second.port)
        assert edgesoh.read(link, "jbd").cell_voltages_v == pytest.approx(JBD_CELLS_V)


def test_port_that_dies_without_an_error_is_reported_and_reopened(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(bus, "DEAD_ASKING_S", 0.4)
    monkeypatch.setattr(reporter, "SILENT_S", 0.0)
    link = tmp_path / "usb-adapter"
    with line(jbd) as dead, line(answering([DEVICES["jbd"]()], OTHER_ROW)) as fresh:
        link.symlink_to(dead.port)
        with closing(Session(link, "jbd", [], Settings(interval_s=0.01, timeout_s=0.1)).watch()) as batches:
            take(batches)
            dead.respond = None
            link.unlink()
            link.symlink_to(fresh.port)
            assert values(take(batches)[0]) == (13.6, 7.0)
    assert "still trying" in caplog.text


def test_hex_message_inside_a_vedirect_block_does_not_break_it():
    (block,) = DEVICES["vedirect"]().frames(PACK)
    with line(chatter=[block[:18] + b":A0102000543\n" + block[18:]]) as wire:
        assert values(edgesoh.read(wire.port, "vedirect")) == (13.2, -2.5)


def test_missing_optional_reply_is_asked_for_ever_more_rarely_and_taken_up_again():
    with line(lambda request: [JBD_PACK] if request[2] == 3 else []) as wire:
        counters, watching = opened(wire.port, "jbd")
        with watching as batches:
            assert not any(each.cell_voltages_v for each in take(batches, 20))
            assert counters.unanswered <= 5
            wire.respond = jbd
            assert take(batches, 8)[-1].cell_voltages_v == JBD_CELLS_V


def test_sleeping_pack_does_not_hold_up_its_neighbour():
    with line(answering([DEVICES["pace"](2)], ROW)) as wire:
        counters, watching = opened(wire.port, "pace", 1, 2)
        with watching as batches:
            assert {each.address for each in take(batches, 15)} == {2}
    assert counters.unanswered <= 5


@pytest.mark.parametrize(
    ("pack", "cells", "words"),
    [
        (jbd_reply(3, bytes(2) + JBD_PACK[6:-5] + (2331).to_bytes(2, "big")), JBD_CELLS, "0 V at -2.5 A"),
        (JBD_PACK, jbd_reply(4, bytes.fromhex("0ce4 0ce4 0ce4 0000")), "add up to 9.9 V"),
        (jbd_reply(3, JBD_PACK[4:-5] + b"\xff\xff"), JBD_CELLS, "a probe at"),
    ],
    ids=["0 V at -40 C", "cells", "probe"],
)
def test_impossible_values_under_a_good_checksum_are_dropped_and_counted(pack, cells, words, caplog):
    with line(lambda request: [pack if request[2] == 3 else cells]) as wire:
        with pytest.raises(edgesoh.EdgesohError, match=words):
            edgesoh.read(wire.port, "jbd", timeout_s=0.01)
        respond, wire.respond = wire.respond, jbd
        counters, watching = opened(wire.port, "jbd")
        with watching as batches:
            take(batches)
            wire.respond = respond
            assert until(batches, lambda: counters.impossible == 3) == []
    assert caplog.text.count(words) == 1


def test_current_can_be_inverted_and_scaled():
    with line(jbd) as wire:
        assert edgesoh.read(wire.port, "jbd", invert_current=True, current_scale=4).current_a == 10
