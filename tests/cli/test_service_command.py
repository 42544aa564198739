import html
import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from threading import Event
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

import edgesoh
from edgesoh import Pack, Samples
from edgesoh.cli import main
from edgesoh.gateway.service import serve
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.terminal import SimulatedDevice

from support.command import refusal, run
from support.line import answering, line
from support.service import Command, configure, port, stored, table, until
from support.wire import one_cycle, scripted_device

UNIT = Path(__file__).parents[2] / "docs/deploy/edgesoh.service"
MODEL = Path(__file__).parents[1] / "fixtures/format-1/model.tflite"
ODD, SECRET = '<b>=1+#/"', "correct-horse-staple"
CELL, CELL_FLAGS = Pack(1, "nmc"), ["--rated-ah", 1, "--chemistry", "nmc"]
LIFE = Samples.join(one_cycle(1.7e9 + 6000 * cycle) for cycle in range(4))
MID_DISCHARGE = 541 + 400


def plain(estimates):
    return json.loads(json.dumps([each.to_dict() for each in estimates]))


def send(wire, device, samples):
    """As a bridge that then stays on the line."""
    data = b"".join(device.frames(samples))
    while data:
        with suppress(BlockingIOError):
            data = data[os.write(wire._ours, data) :]


def opened(command, wire, device, samples, name=""):
    """Opening a port empties it, so repeat the first sample until it is heard."""
    frame = device.frames(samples[:1])[0]
    until(lambda: wire.send(frame) or f"{name}: reading " in command.errors)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_replay_that_is_stopped_and_run_again_gives_the_estimates_of_an_unbroken_one(tmp_path, ending):
    flags = ["--protocol", "bridge", *CELL_FLAGS, "--store", tmp_path / "store"]
    expected, device = edgesoh.analyze([LIFE], CELL), DEVICES["bridge"]()
    with line() as wire, Command(tmp_path, "--port", wire.port, *flags) as first:
        opened(first, wire, device, LIFE)
        send(wire, device, LIFE[1:MID_DISCHARGE])
        until(lambda: first.records)
        assert first.end(ending) == (0 if ending == signal.SIGTERM else -ending)
        printed = first.records
    with (
        SimulatedDevice("bridge", [LIFE]) as replay,
        Command(tmp_path, "--port", replay.port, *flags) as second,
    ):
        assert second.process.wait(60) == 0
    assert printed + second.records == plain(expected) and len(expected) == 4
    assert "leaving out readings" in second.errors
    estimates, batches = stored(tmp_path, "pack")
    assert estimates == expected
    assert np.array_equal(Samples.join(batches).time_s, LIFE.time_s)


def test_flags_with_a_store_still_refuse_silence(tmp_path):
    with scripted_device() as (path, _):
        flags = ["--port", path, "--protocol", "bridge", "--timeout", 0.1, "--store", tmp_path, *CELL_FLAGS]
        assert "nothing heard" in refusal("monitor", *flags)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--config", "c.toml", "--series", "4"], "leave out --series"),
        (["--check"], "--check needs --config"),
        (["--port", "p", "--chemistry", "lfp"], "required: --protocol, --rated-ah"),
    ],
)
def test_wrong_usage_exits_with_2(words, complaint, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["monitor", *words])
    assert complaint in capsys.readouterr().err


def test_check_starts_nothing_and_a_bad_model_is_refused_before_a_first_start(tmp_path):
    file = configure(tmp_path, port("tty", "jbd", ODD, model="m.tflite"))
    done = run("monitor", "--config", file, "--check", "--json")
    assert (done.returncode, json.loads(done.stdout)["pack"], [*tmp_path.iterdir()]) == (0, ODD, [file])
    assert "no model at" in done.stderr and "no such port now" in done.stderr
    (tmp_path / "m.tflite").write_text("no model")
    assert "m.tflite" in refusal("monitor", "--config", file, "--check")
    with pytest.raises(edgesoh.EdgesohError, match=r"m\.tflite"):
        serve(file, stop=Event())


def test_check_compares_packs_with_their_history_and_a_hangup_saves(tmp_path):
    with SimulatedDevice("bridge", [LIFE]) as replay:
        file = configure(tmp_path, port(replay.port, "bridge", "cell"), port("none", "jbd", "absent"))
        with Command(tmp_path, "--config", file) as command:
            until(lambda: command.records)
            changed = port("tty", "bridge", "cell", rated_ah=2)
            assert "rated_ah was 1.0" in refusal(
                "monitor", "--config", configure(tmp_path, changed), "--check"
            )
            assert command.end(signal.SIGHUP) == 0
    configure(tmp_path, port("tty", "bridge", "Cell"), port("none", "jbd", "absent", rated_ah=2))
    done = run("monitor", "--config", file, "--check")
    assert done.returncode == 0 and "no history of 'Cell', but keeps that of 'cell'" in done.stderr
    assert "rated_ah was" not in done.stderr  # a pack that was never read may change


def test_check_needs_no_variable_of_the_unit_and_refuses_a_folder_as_a_port(tmp_path):
    mqtt = table("[mqtt]", host="127.0.0.1", username="u", password_env="EDGESOH_NEVER_SET")
    done = run("monitor", "--config", configure(tmp_path, port("tty", "jbd", "a"), mqtt), "--check")
    assert done.returncode == 0 and "not set here" in done.stderr
    file = configure(tmp_path, port(tmp_path, "jbd", "a"))
    assert "not a serial port" in refusal("monitor", "--config", file, "--check")


def test_output_that_nobody_reads_stalls_nothing(tmp_path):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, bytes(4096))
    os.set_blocking(writing, True)
    with SimulatedDevice("bridge", [LIFE]) as replay:
        file = configure(tmp_path, port(replay.port, "bridge", "cell"), port("none", "jbd", "absent"))
        with Command(tmp_path, "--config", file, stdout=writing, stderr=writing) as command:
            until(lambda: not replay.running)
            assert command.end(signal.SIGTERM) == 0
    os.close(reading)
    os.close(writing)
    assert len(stored(tmp_path, "cell")[0]) >= 3


def test_model_is_adopted_when_it_appears_and_kept_when_a_bad_one_replaces_it(tmp_path):
    model, device = edgesoh.load_model(MODEL), DEVICES["bridge"]()
    life = Samples.join(lab_cycles(SimulatedPack(model.pack, interval_s=120.0), 6))
    half = len(life) // 2
    with line() as wire:
        keys = {"rated_ah": 10, "series": 2, "model": "m.tflite"}
        file = configure(
            tmp_path, port(wire.port, "bridge", "van", **keys), port("none", "jbd", "twin", **keys)
        )
        with Command(tmp_path, "--config", file) as command:
            opened(command, wire, device, life)
            send(wire, device, life[1:half])
            before = len(until(lambda: command.records))
            model.save(tmp_path / "m.tflite")
            command.says("twin: now using the model")
            (tmp_path / "m.tflite").write_text("no model")
            command.says("going on with the old one")
            send(wire, device, life[half:])
            until(lambda: any("lstm" in each["sources"] for each in command.records))
            assert command.end(signal.SIGINT) == 0
    assert not any("lstm" in each["sources"] for each in command.records[:before])
    assert (np.diff([each["cycles"] for each in command.records]) >= 0).all()
    stop = Event()
    stop.set()
    serve(file, stop=stop)  # the spoilt model does not keep the service down


def test_packs_outlast_a_failing_one_and_a_broker_restart_and_no_secret_shows(tmp_path, program):
    from support.broker import Broker

    def get(path):
        return build_opener(ProxyHandler({})).open(url + path, timeout=30).read().decode()

    def published(subscriber):
        events = [json.loads(text) for topic, text in subscriber.messages[:] if topic.endswith("/estimate")]
        return {each["time_s"] for each in events}

    row, device = Samples([0], -2.5, 13.2, 25, [[3.3] * 4]).table[0], DEVICES["bridge"]()
    times = [each.time_s for each in edgesoh.analyze([LIFE], CELL)]
    (tmp_path / "password").write_text(SECRET + "\n")
    with (
        Broker(program, tmp_path, passwords={"pi": SECRET}) as broker,
        line() as wire,
        line(answering([DEVICES["pace"](1), DEVICES["pace"](2)], row)) as rack,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(f"\0edgesoh-test-{os.getpid()}")
        systemd.settimeout(30)
        file = configure(
            tmp_path,
            port(wire.port, "bridge", ODD),
            port("unplugged", "jbd", "absent"),
            table("[[port]]", path=rack.port, protocol="pace", rated_ah=100, chemistry="lfp", interval_s=0.1),
            table("[[port.pack]]", name="rack 1", address=1),
            table("[[port.pack]]", name="rack 2", address=2),
            table("[http]", port=0, metrics=True),
            table("[mqtt]", host="127.0.0.1", port=broker.port, username="pi", password_file="password"),
        )
        told = {"NOTIFY_SOCKET": f"@edgesoh-test-{os.getpid()}", "WATCHDOG_USEC": "8000000"}
        early = broker.subscriber()
        with Command(tmp_path, "--config", file, env=os.environ | told) as command:
            assert systemd.recv(99) == b"READY=1"
            opened(command, wire, device, LIFE, ODD)
            send(wire, device, LIFE[1:MID_DISCHARGE])
            until(lambda: published(early))
            broker.stop()
            send(wire, device, LIFE[MID_DISCHARGE:])
            until(lambda: len(command.records) == 3)
            command.process.send_signal(signal.SIGSTOP)  # so that the subscriber is back first
            broker.start()
            late = broker.subscriber()
            command.process.send_signal(signal.SIGCONT)
            until(lambda: published(early) | published(late) == set(times[:3]))
            command.says("rack 2: reading")
            url = re.search(r"http://\S+/", command.errors)[0]
            page, metrics = get(""), get("metrics")
            assert systemd.recv(99) == b"WATCHDOG=1"
            assert command.end(signal.SIGTERM) == 0
    assert {each["pack"] for each in command.records} == {ODD}
    assert ODD in html.unescape(page) and ODD not in page and "no such port" in page
    assert 'pack="<b>=1+#/\\""' in metrics
    assert all(len(Samples.join(stored(tmp_path, name)[1])) for name in ("rack 1", "rack 2"))
    files = b"".join(each.read_bytes() for each in (tmp_path / "store").iterdir()).decode("latin-1")
    assert SECRET not in page + metrics + command.errors + files + str(early.messages + late.messages)


def test_systemd_accepts_the_unit(tmp_path, program):
    text = UNIT.read_text().replace("/opt/edgesoh/bin/edgesoh", sys.executable)  # it must exist
    (tmp_path / UNIT.name).write_text(text)
    command = [program("systemd-analyze", "systemd"), "verify", tmp_path / UNIT.name]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
