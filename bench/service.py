"""The service's memory and processor time: `python -m bench.service [--seconds N] [--years N]`.

The real command polls simulated 16-cell packs over pseudo-terminals; the simulators run in this process, and
are not counted. With --years, coarse samples go straight through a recorder and a store instead.
"""

import argparse
import os
import select
import socket
import subprocess
import sys
import tempfile
import time
import tty
from importlib.util import find_spec
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store
from edgesoh.health.lstm import load_model
from edgesoh.pack import Pack
from edgesoh.samples import TIME, Floats, Samples
from edgesoh.simulate import demo
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.devices.device import PolledDevice
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

PACK = Pack(50.0, "nmc", 16)
DAY_S = 86400.0
WARM_UP_S = 8.0
# The ports, the packs on each, their protocol, the time between polls, and whether there are outputs.
LAYOUTS = {
    "one": (1, 1, "jbd", 2.0, False),
    "one+http": (1, 1, "jbd", 2.0, True),
    "8x8": (8, 8, "modbus", 1.0, False),
    "64x1": (64, 1, "jbd", 1.0, False),
    "64x1+http": (64, 1, "jbd", 1.0, True),
}
DIALECT = "eg4-ll-10ma"


def simulated(interval_s: float, soh: float = 1.0) -> SimulatedPack:
    sensor = Sensor(noise_a=0.05, noise_v=0.0005, noise_k=0.05)
    cells = np.random.default_rng(0).normal(1, 0.005, PACK.series)
    return SimulatedPack(PACK, soh=soh, cell_capacities=cells, sensor=sensor, interval_s=interval_s)


def megabytes(pid: int, field: str) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Lines:
    """Pseudo-terminals whose devices answer with the row of `table` for the present second."""

    def __init__(self, ports: int, packs: int, protocol: str, table: Floats) -> None:
        self.paths: list[str] = []
        self.rounds = 0
        self._table, self._began_s = table, time.monotonic()
        self._devices: dict[int, dict[bytes, PolledDevice]] = {}
        self._ends: list[int] = []
        for _ in range(ports):
            ours, theirs = os.openpty()
            tty.setraw(theirs)
            self._ends += [ours, theirs]
            self.paths.append(os.ttyname(theirs))
            self._devices[ours] = {}
            for address in range(1, packs + 1):
                device = DEVICES[protocol](*((address, DIALECT) if packs > 1 else (None, None)))
                assert isinstance(device, PolledDevice)
                self._devices[ours] |= dict.fromkeys(device.requests, device)

    def serve(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        while (now_s := time.monotonic()) < end_s:
            for line in select.select(list(self._devices), [], [], 0.1)[0]:
                request = os.read(line, 256)
                if device := self._devices[line].get(request):
                    self.rounds += request == device.requests[0]
                    os.write(line, device.answer(request, self._table[int(now_s - self._began_s)]))

    def close(self) -> None:
        for end in self._ends:
            os.close(end)


def seed_store(folder: Path, names: list[str], model: Path) -> None:
    """Some cycles behind each pack, so that its engine is as large as one in service."""
    pack = simulated(60.0)
    past = Samples.join([*lab_cycles(pack, 2), *partial_cycles(pack, 8, depth=(0.3, 0.55))])
    past.time_s[:] += time.time() - past.time_s[-1] - 600
    with Store(folder) as store:
        loaded = load_model(model)
        for name in names:
            recorder = Recorder(store, name, PACK, loaded)
            recorder.feed(past)
            recorder.checkpoint()
            store.commit()


def measure(layout: str, model: Path, seconds: float) -> None:
    ports, packs, protocol, interval_s, outputs = LAYOUTS[layout]
    table = simulated(1.0).drive(np.full(int(seconds) + 600, -10.0)).table
    lines = Lines(ports, packs, protocol, table)
    with socket.create_server(("127.0.0.1", 0)) as free:
        http_port = free.getsockname()[1]
    names: list[str] = []
    text = 'version = 1\nstore = "store"\n'
    for path in lines.paths:
        text += f'[[port]]\npath = "{path}"\nprotocol = "{protocol}"\ninterval_s = {interval_s}\n'
        text += f'rated_ah = 50\nchemistry = "nmc"\nseries = 16\nmodel = "{model}"\n'
        text += f'dialect = "{DIALECT}"\n' * (packs > 1)
        for address in range(1, packs + 1):
            names.append(f"pack {len(names)}")
            text += f'[[port.pack]]\nname = "{names[-1]}"\n' + f"address = {address}\n" * (packs > 1)
    text += f"[http]\nport = {http_port}\nmetrics = true\n" * outputs
    with tempfile.TemporaryDirectory() as folder:
        seed_store(Path(folder, "store"), names, model)
        Path(folder, "edgesoh.toml").write_text(text)
        command = [sys.executable, "-m", "edgesoh", "monitor", "--config", f"{folder}/edgesoh.toml"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as service:
            try:
                while lines.rounds < WARM_UP_S / interval_s * len(names) and service.poll() is None:
                    lines.serve(1)
                rounds, used_s, began_s = lines.rounds, cpu_s(service.pid), time.monotonic()
                for path in ("", "metrics"):
                    if outputs:
                        build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{http_port}/{path}").read()
                    lines.serve(seconds / 2)
                took_s = time.monotonic() - began_s
                share, peak = (cpu_s(service.pid) - used_s) / took_s, megabytes(service.pid, "VmHWM")
            finally:
                service.terminate()
    lines.close()
    pace = (lines.rounds - rounds) / took_s
    print(
        f"{layout:<10} {pace:5.1f} readings/s  {peak:5.1f} MB at most  {100 * share:5.2f} % of a core",
        flush=True,
    )


def month(soh: float) -> Floats:
    """Thirty days of a cycle each, the first of them a full one, with a sample every five minutes."""
    pack = simulated(300.0, soh)
    batches: list[Samples] = []
    for day in range(30):
        batches += partial_cycles(pack, 1, depth=(0.3, 0.7), seed=day) if day else lab_cycles(pack, 1)
        batches.append(pack.rest(max((day + 1) * DAY_S - pack.time_s, 600)))
    return Samples.join(batches).table


def age(years: int, model: Path) -> None:
    """Each year repeats one month. All are simulated first, as the simulator's own memory grows."""
    months = [month(1 - 0.02 * year) for year in range(years)]
    with tempfile.TemporaryDirectory() as folder, Store(folder, sample_cap_mb=5) as store:
        recorder, estimates = Recorder(store, "pack", PACK, load_model(model)), 0
        for year, table in enumerate(months, 1):
            while (latest_s := recorder.latest_s or 0) < year * 365 * DAY_S:
                table[:, TIME] += latest_s + 300 - table[0, TIME]
                for rows in np.array_split(table, 60):
                    recorder.feed(Samples.from_table(rows))
                    estimates += len(store.commit())
            resident, state = megabytes(os.getpid(), "VmRSS"), len(recorder.engine.save()) / 1e3
            print(
                f"year {year:2}  {resident:5.1f} MB  state {state:3.0f} kB  {estimates} estimates", flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "layouts", nargs="*", metavar="LAYOUT", help=f"of {', '.join(LAYOUTS)} (default: all)"
    )
    parser.add_argument("--seconds", type=float, default=60, help="for each layout, after a warm-up")
    parser.add_argument("--years", type=int)
    parser.add_argument("--model", type=Path, help="for NMC (default: train the demo's)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        model = (args.model or Path(folder, "model.tflite")).absolute()
        if not args.model:
            demo.train_model(lambda *_: None).save(model)
        if args.years:
            age(args.years, model)
            return
        for layout in args.layouts or LAYOUTS:
            if find_spec("prometheus_client") or not LAYOUTS[layout][-1]:
                measure(layout, model, args.seconds)


if __name__ == "__main__":
    main()
