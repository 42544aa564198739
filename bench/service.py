"""The service's memory and processor time: `python -m bench.service [--seconds N] [--years N]`.

The real command polls simulated 16-cell packs over pseudo-terminals; the simulators run in this process, and
are not counted. With --years, coarse samples go straight through a recorder and a store instead.
"""

import argparse
import os
import socket
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

from edgesoh.benchmark import subject
from edgesoh.benchmark.latency import measure_latency
from edgesoh.benchmark.machine import resident_mb
from edgesoh.benchmark.service import Layout, Load, measure_loads
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store
from edgesoh.gateway.store.journal import Checkpoint
from edgesoh.health.lstm import load_model
from edgesoh.pack import Pack
from edgesoh.samples import TIME, Floats, Samples
from edgesoh.simulate import demo
from edgesoh.simulate.duties import lab_cycles, partial_cycles

PACK = Pack(subject.RATED_AH, "nmc", 16)
DAY_S = 86400.0
_HTTP = "[http]\nport = {}\nmetrics = true\n"
LAYOUTS = {
    "one": Layout(1, 2.0),
    "one+http": Layout(1, 2.0, outputs=_HTTP),
    "8x8": Layout(8, 1.0, packs_a_port=8),
    "64x1": Layout(64, 1.0),
    "64x1+http": Layout(64, 1.0, outputs=_HTTP),
}


def seasoned(model: Path) -> Checkpoint:
    """A pack with some forty cycles behind it, so that its engine is as large as one in service."""
    with tempfile.TemporaryDirectory() as folder:
        return measure_latency(Path(folder), PACK, model, 600, lambda _: None)[1]


def measure(layout: Layout, model: Path, state: Checkpoint, seconds: float) -> Load:
    """With outputs, the page and the metrics are each fetched once."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        http_port = free.getsockname()[1]
    unfetched = ["metrics", ""] if layout.outputs else []

    def fetch(_: float) -> None:
        if unfetched:
            build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{http_port}/{unfetched.pop()}").read()

    with tempfile.TemporaryDirectory() as folder:
        layout = replace(layout, outputs=layout.outputs.format(http_port))
        return measure_loads(Path(folder), PACK, model, state, [layout], seconds, fetch)[0]


def month(soh: float) -> Floats:
    """Thirty days of a cycle each, the first of them a full one, with a sample every five minutes."""
    pack = subject.simulated(PACK, 300.0, soh=soh)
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
            resident, state = resident_mb(os.getpid())[0], len(recorder.engine.save()) / 1e3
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
        state = seasoned(model)
        for name in args.layouts or LAYOUTS:
            if find_spec("prometheus_client") or not LAYOUTS[name].outputs:
                load = measure(LAYOUTS[name], model, state, args.seconds)
                print(
                    f"{name:<10} {load.readings_per_s:5.1f} readings/s  {load.steady_mb:5.1f} MB steady  "
                    f"{load.peak_mb:5.1f} MB at most  {100 * load.core_share:5.2f} % of a core",
                    flush=True,
                )


if __name__ == "__main__":
    main()
