import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from edgesoh import Samples
from edgesoh.link.port import Port
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.live import LIVE_PACK

from support.command import EDGESOH, records, refusal, run
from support.line import answering, line
from support.wire import one_cycle, scripted_device

CELL = ["--rated-ah", "1", "--chemistry", "nmc"]
FOUR_CELLS = Samples([0], -2.5, 13.2, 25, [[3.3] * 4]).table[0]
# Root may open anything, so give that up once the code is loaded.
UNPRIVILEGED = """
import os, sys
import edgesoh.cli.read
edgesoh.cli.build_parser("read")
if os.geteuid() == 0:
    os.setuid(65534)
sys.exit(edgesoh.cli.main(sys.argv[1:]))
"""


@contextmanager
def started(*words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*EDGESOH, *map(str, words)], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_missing_port_gets_one_line(tmp_path):
    text = refusal("monitor", "--port", tmp_path / "ttyUSB0", "--protocol", "jbd", *CELL)
    assert "ttyUSB0: no such port" in text


def test_denied_permission_gets_one_line():
    with scripted_device() as (port, _):
        Path(port).chmod(0)
        command = [sys.executable, "-c", UNPRIVILEGED, "read", "--port", port, "--protocol", "jbd"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    (text,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "permission denied" in text and "dialout" in text


def test_busy_port_gets_one_line():
    with scripted_device() as (port, _), Port(port, 9600):
        assert "in use" in refusal("read", "--port", port, "--protocol", "jbd")


def test_file_that_is_no_port_gets_one_line_and_is_not_written_to(tmp_path):
    file = tmp_path / "log.csv"
    file.write_text("time_s\n")
    assert "not a serial port" in refusal("read", "--port", file, "--protocol", "jbd")
    assert file.read_text() == "time_s\n"


@pytest.mark.parametrize("protocol", ["jbd", "bridge"])
def test_silent_device_gets_one_line(protocol):
    with scripted_device() as (port, _):
        assert "nothing heard" in refusal(
            "monitor", "--port", port, "--protocol", protocol, "--timeout", 0.2, *CELL
        )


def test_replay_of_a_missing_log_prints_no_port(tmp_path):
    done = run("simulate", "--protocol", "bridge", "--replay", tmp_path / "none.csv")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)


@pytest.mark.parametrize("flags", [[], ["--counter"]])
def test_replay_into_monitor_prints_what_analyze_prints_and_both_end(tmp_path, flags):
    log = tmp_path / "log.csv"
    np.savetxt(log, one_cycle().table[:, :3], "%.4f", ",", header="time_s,current_a,voltage_v", comments="")
    with started("simulate", "--protocol", "bridge", "--replay", log, *flags) as simulator:
        live = records(
            "monitor", "--port", simulator.stdout.readline().strip(), "--protocol", "bridge", *CELL
        )
        assert simulator.wait(60) == 0
    assert live[-1]["soh"] == pytest.approx(1, abs=0.02)
    assert live == records("analyze", log, *CELL)


@pytest.mark.parametrize(("protocol", "ending"), [("jbd", signal.SIGINT), ("bridge", signal.SIGTERM)])
def test_simulated_pack_is_read_then_monitored_until_a_signal(protocol, ending):
    pack = ["--rated-ah", LIVE_PACK.rated_ah, "--chemistry", LIVE_PACK.chemistry]
    with started("simulate", "--protocol", protocol) as simulator:
        device = ["--port", simulator.stdout.readline().strip(), "--protocol", protocol]
        (reading,) = records("read", *device)
        assert sum(reading["cell_voltages_v"]) == pytest.approx(reading["voltage_v"], abs=0.15)
        assert protocol == "bridge" or 0 < reading["remaining_ah"] < reading["full_ah"] <= LIVE_PACK.rated_ah
        with started("monitor", *device, *pack, "--json") as monitor:
            assert "reading" in monitor.stderr.readline()
            monitor.send_signal(ending)
            output, errors = monitor.communicate(timeout=60)
        assert (monitor.returncode, errors, json.loads(output)["soh"]) == (0, "", None)
        simulator.send_signal(ending)
        assert simulator.wait(60) == 0


def test_several_addresses_are_read_and_a_silent_one_is_named():
    with line(answering([DEVICES["daly"](1), DEVICES["daly"](2)], FOUR_CELLS)) as wire:
        done = run(
            "read",
            "--port",
            wire.port,
            "--protocol",
            "daly",
            "--address",
            1,
            2,
            3,
            "--timeout",
            0.1,
            "--json",
        )
    assert [json.loads(text)["address"] for text in done.stdout.splitlines()] == [1, 2]
    assert done.returncode == 1
    assert "address 3: no reading" in done.stderr


def test_short_monitor_of_two_packs_sums_up_each_beside_its_bms():
    with line(answering([DEVICES["pace"](1), DEVICES["pace"](2)], FOUR_CELLS)) as wire:
        device = ["--port", wire.port, "--protocol", "pace", "--address", 1, 2]
        with started("monitor", *device, "--rated-ah", 100, "--chemistry", "lfp") as monitor:
            assert all(f"address {n}: reading" in monitor.stderr.readline() for n in (1, 2))
            monitor.send_signal(signal.SIGINT)
            output, errors = monitor.communicate(timeout=60)
    assert (monitor.returncode, errors) == (0, "")
    for words in ("Address ", "State of health is unknown", "[BMS: 96.0 %, full/design]"):
        assert output.count(words) == 2
