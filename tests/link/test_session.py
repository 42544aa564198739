import math
from itertools import islice

import pytest

import edgesoh
from edgesoh.link import reporter, station, watch
from edgesoh.link.protocols import PROTOCOLS
from edgesoh.link.reading import as_samples

from support.wire import JBD_CELLS, JBD_CELLS_V, JBD_PACK, jbd_reply, scripted_device

REPLIES = {3: JBD_PACK, 4: JBD_CELLS}
REFUSAL = jbd_reply(3, b"", status=0x80)


def test_rough_line_is_read_and_only_the_two_queries_are_sent():
    def respond(request):
        reply = REPLIES[request[2]]
        return [request + b"\xdd\x00" + reply[:3], reply[3:9], reply[9:] + b"\x77\xdd"]

    with scripted_device(respond) as (port, heard):
        reading = edgesoh.read(port, "jbd")
    assert (reading.voltage_v, reading.current_a, reading.cell_voltages_v) == (13.2, -2.5, JBD_CELLS_V)
    assert {request.hex() for request in heard} == {"dda50300fffd77", "dda50400fffc77"}


def test_device_that_sleeps_is_waited_for_and_leaves_a_gap(monkeypatch, caplog):
    monkeypatch.setattr(station, "LONGEST_LOSS_S", 0.0)
    monkeypatch.setattr(reporter, "SILENT_S", 0.0)
    script = iter([JBD_PACK, JBD_CELLS, *[REFUSAL] * 5, *[JBD_PACK, JBD_CELLS] * 9])
    with scripted_device(lambda request: [next(script)]) as (port, _):
        batches = watch(port, "jbd", interval_s=0.01, timeout_s=0.01)
        gaps = [readings[0].after_gap for readings in islice(filter(None, batches), 3)]
        batches.close()
    assert gaps == [False, True, False]
    assert [caplog.text.count(words) for words in ("still trying", "readings again", "refuses")] == [1, 1, 1]


def test_device_that_only_echoes_is_told_from_a_silent_one(monkeypatch):
    monkeypatch.setattr(PROTOCOLS["jbd"], "reply_s", 0.1)
    with (
        scripted_device(lambda request: [request]) as (port, _),
        pytest.raises(edgesoh.EdgesohError, match=r"bytes in .* but no jbd reading"),
    ):
        edgesoh.read(port, "jbd", timeout_s=0.1)


@pytest.mark.parametrize(
    ("protocol", "options", "words"),
    [
        ("jdb", {}, "choose from"),
        ("jbd", {"address": 1}, "no addresses"),
        ("bridge", {"address": -1}, "0 to 65535"),
        ("jbd", {"dialect": "x"}, "no dialects"),
        ("jbd", {"parity": "mark"}, "--parity"),
        ("jbd", {"current_scale": -1}, "--invert-current"),
        ("bridge", {"baud": 0}, "--baud"),
        ("bridge", {"baud": 10**12}, "--baud"),
        ("bridge", {"timeout_s": math.nan}, "--timeout"),
    ],
)
def test_impossible_settings_are_refused(protocol, options, words):
    with scripted_device() as (port, _), pytest.raises(edgesoh.EdgesohError, match=words):
        edgesoh.read(port, protocol, **options)


def test_unplugged_probe_does_not_set_the_temperature():
    reading = edgesoh.Reading(time_s=0, voltage_v=13, current_a=0, temperatures_c=(-30, 24.8))
    (samples,) = as_samples([reading])
    assert samples.temperature_c[0] == 24.8
