"""Runs `edgesoh monitor --config` in a process of its own against simulated packs, and watches what it takes."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from edgesoh.benchmark import machine, subject
from edgesoh.benchmark.lines import Lines
from edgesoh.errors import EdgesohError
from edgesoh.gateway.packs import FEED_EVERY_S
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store
from edgesoh.gateway.store.journal import Checkpoint
from edgesoh.pack import Pack
from edgesoh.simulate.devices.jbd import JbdDevice
from edgesoh.simulate.devices.modbus import ModbusDevice

PATIENCE_S = 60.0
_LOOK_EVERY_S = 0.02
_BUS_DIALECT = "eg4-ll-10ma"
# The command, but Linux kills it if we are killed: it would go on trying ports whose names pass to strangers.
_COMMAND = "import ctypes, runpy; ctypes.CDLL(None).prctl(1, 9); runpy.run_module('edgesoh')"


@dataclass(frozen=True)
class Layout:
    ports: int
    interval_s: float
    packs_a_port: int = 1  # one speaks JBD, and several Modbus
    outputs: str = ""  # further tables of the configuration


@dataclass(frozen=True)
class Load:
    """What one run of the service took. The peak is of its whole life, and the rest of the time between."""

    packs: int
    interval_s: float
    readings_per_s: float
    core_share: float
    steady_mb: float
    peak_mb: float
    open_files: int


def measure_loads(
    folder: Path,
    pack: Pack,
    model: Path,
    state: Checkpoint,
    layouts: Sequence[Layout],
    seconds: float,
    progress: Callable[[float], None],
) -> list[Load]:
    """Runs a service for each layout, side by side. Every pack carries on from `state`.

    The restart closes the discharge that is open in `state`, so the peak covers an estimate of every pack.
    """
    with ExitStack() as stack:
        lines = stack.enter_context(Lines(subject.discharge(pack)))
        runs = [_Run(folder / f"service-{n}", layout, lines) for n, layout in enumerate(layouts)]
        for run in runs:
            run.prepare(pack, model, state)
            run.start(stack)
        _await(runs, lines, _Run.settled, "given every pack an estimate")
        # The batch after the first still has work from the restart.
        lines.serve(min(seconds, FEED_EVERY_S + 1))
        before, began_s = {run: run.totals() for run in runs}, time.monotonic()
        while (left_s := began_s + seconds - time.monotonic()) > 0:
            lines.serve(min(left_s, _LOOK_EVERY_S))
            progress(1 - left_s / seconds)
            for run in runs:
                run.check()
        _await(runs, lines, lambda run: run.totals().polls > before[run].polls, "polled")
        after = {run: run.totals() for run in runs}
        for run in runs:
            run.process.terminate()
        _await(runs, lines, _Run.stopped, "stopped")
    progress(1.0)
    return [run.load(before[run], after[run]) for run in runs]


def _await(runs: Sequence["_Run"], lines: Lines, done: Callable[["_Run"], bool], what: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while waiting := [run for run in runs if not done(run)]:
        if time.monotonic() > deadline_s:
            raise waiting[0].failure(f"has not {what} in {PATIENCE_S:g} s")
        lines.serve(_LOOK_EVERY_S)


@dataclass(frozen=True)
class _Totals:
    time_s: float
    processor_s: float
    polls: int
    resident_mb: float
    open_files: int


class _Run:
    process: subprocess.Popen[bytes]

    def __init__(self, folder: Path, layout: Layout, lines: Lines) -> None:
        self._folder, self._layout, self._lines = folder, layout, lines
        self._peak_mb = 0.0
        bus = range(1, layout.packs_a_port + 1)
        self._ports = [
            lines.add(
                [ModbusDevice(address, _BUS_DIALECT) for address in bus] if len(bus) > 1 else [JbdDevice()]
            )
            for _ in range(layout.ports)
        ]
        self._names = [[f"pack {port}.{address}" for address in bus] for port in range(layout.ports)]
        self._packs = layout.ports * layout.packs_a_port

    def prepare(self, pack: Pack, model: Path, state: Checkpoint) -> None:
        with Store(self._folder / "store") as store:
            for names in self._names:
                for name in names:
                    Recorder(store, name, pack)
                    store.journal(name, pack).add_checkpoint(pack, state.position, state.state)
            store.commit()
        (self._folder / "model.tflite").write_bytes(model.read_bytes())
        keys = {key: getattr(pack, key) for key in ("rated_ah", "chemistry", "series", "empty_v", "full_v")}
        keys |= {"model": "model.tflite", "interval_s": self._layout.interval_s, "protocol": "jbd"}
        # Another end of life than the state's makes the restart forecast anew, which takes megabytes.
        keys["eol_soh"] = pack.eol_soh - 0.01
        if shared := self._layout.packs_a_port > 1:
            keys |= {"protocol": "modbus", "dialect": _BUS_DIALECT}
        text = 'version = 1\nstore = "store"\n'
        for port, names in zip(self._ports, self._names, strict=True):
            text += f'[[port]]\npath = "{port}"\n'
            text += "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
            for address, name in enumerate(names, 1):
                text += f'[[port.pack]]\nname = "{name}"\n' + f"address = {address}\n" * shared
        (self._folder / "edgesoh.toml").write_text(text + self._layout.outputs)

    def start(self, stack: ExitStack) -> None:
        # It must be this very edgesoh, and must not speak to systemd in our name.
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "NOTIFY_SOCKET": ""}
        words = ["monitor", "--json", "--config", str(self._folder / "edgesoh.toml")]
        with (self._folder / "out").open("wb") as out, (self._folder / "err").open("wb") as err:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _COMMAND, *words],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env=environment,
                start_new_session=True,  # Ctrl-C is for us, and we end it
            )
        stack.callback(self.process.wait)
        stack.callback(self.process.kill)

    def check(self) -> None:
        if self.process.poll() is not None:
            raise self.failure(f"ended with status {self.process.returncode}")

    def settled(self) -> bool:
        """Whether each pack's first estimate has been committed and printed."""
        self.check()
        return (self._folder / "out").read_bytes().count(b"\n") >= self._packs

    def stopped(self) -> bool:
        # getrusage would count the memory that the child had as a copy of us.
        self._peak_mb = max(self._peak_mb, machine.resident_mb(self.process.pid)[1])
        if self.process.poll():
            self.check()
        return self.process.returncode is not None

    def failure(self, what: str) -> EdgesohError:
        said = (self._folder / "err").read_text(errors="replace").strip().rpartition("\n")[2]
        return EdgesohError(
            f"the measured service {what} (its last words: {said.removeprefix('edgesoh: ') or 'none'}); "
            "try fewer --packs or a longer --interval, and check the free memory and disk"
        )

    def totals(self) -> _Totals:
        self.check()
        pid, polls = self.process.pid, sum(self._lines.polls[port] for port in self._ports)
        resident_mb, self._peak_mb = machine.resident_mb(pid)
        return _Totals(
            time.monotonic(), machine.processor_s(pid), polls, resident_mb, machine.open_files(pid)
        )

    def load(self, before: _Totals, after: _Totals) -> Load:
        seconds = after.time_s - before.time_s
        return Load(
            packs=self._packs,
            interval_s=self._layout.interval_s,
            readings_per_s=round((after.polls - before.polls) / seconds, 2),
            core_share=round((after.processor_s - before.processor_s) / seconds, 5),
            steady_mb=round(after.resident_mb, 2),
            peak_mb=round(self._peak_mb, 2),
            open_files=after.open_files,
        )
