"""Measure this machine: latency, memory, and how many packs it can serve. It opens no real serial port."""

import argparse
import json
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from edgesoh.benchmark import Benchmark, api, bench
from edgesoh.benchmark.capacity import CORE_BUDGET, MEMORY_BUDGET
from edgesoh.cli import options
from edgesoh.cli.progress import ProgressBar
from edgesoh.gateway.packs import FEED_EVERY_S
from edgesoh.link.settings import INTERVAL_S

_IN_MEMORY = ("tmpfs", "ramfs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--cells", type=int, default=api.CELLS, metavar="N", help="in each pack (default %(default)s)")
    add("--interval", type=float, default=INTERVAL_S, metavar="S", help="between polls (default %(default)g)")
    add("--model", metavar="FILE", help="made by 'edgesoh train' (default: an untrained one of that size)")
    add("--dir", help=f"a folder on the disk that will hold your store (default {api.ON_DISK})")
    add(
        "--packs",
        type=int,
        default=api.PACKS,
        metavar="N",
        help="how many to run at once, to find what each takes (default %(default)s)",
    )
    add(
        "--seconds",
        type=float,
        default=api.SECONDS,
        metavar="S",
        help="how long to time frames, and to watch the service (default %(default)g)",
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    with _tidy_on_signal(), ProgressBar() as bar:
        result = bench(
            cells=args.cells,
            interval_s=args.interval,
            model=options.model_from(args),
            directory=args.dir,
            packs=args.packs,
            seconds=args.seconds,
            progress=bar,
        )
    if args.json:
        print(json.dumps(result.to_dict()))
    else:
        print("\n\n".join("\n".join(part(result)) for part in (_machine, _latency, _loads, _verdict)))


@contextmanager
def _tidy_on_signal() -> Iterator[None]:
    """A signal unwinds the stack, which removes the folder. A second one must not break that off."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = {number: signal.getsignal(number) for number in numbers}

    def leave(number: int, _: object) -> None:
        for each in numbers:
            signal.signal(each, signal.SIG_IGN)
        sys.exit(128 + number)

    for number in numbers:
        if before[number] != signal.SIG_IGN:
            signal.signal(number, leave)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _machine(result: Benchmark) -> Iterator[str]:
    machine = result.machine
    yield machine.name
    yield (
        f"{machine.architecture}, {_some(machine.cores, 'core')}, vector path {machine.vector_path}, "
        f"{machine.available_mb:,.0f} MB available, store on {machine.file_system}"
    )
    yield ", ".join(f"{name} {version}" for name, version in machine.versions.items())
    if machine.file_system in _IN_MEMORY:
        yield "That store is in memory, so no disk was measured; name a folder on one with --dir."


def _latency(result: Benchmark) -> Iterator[str]:
    latency = result.latency
    yield f"{'Latency, ' + _some(result.cells, 'cell'):<36}{'median':>10}{'99 %':>11}{'count':>8}"
    for name, spread in (
        ("a frame that yields nothing", latency.ordinary),
        ("a frame that yields an estimate", latency.estimate),
        ("then its commit to the store", latency.commit),
        ("one run of the LSTM", latency.lstm),
    ):
        yield f"  {name:<34}{_time(spread.median_ms):>10}{_time(spread.p99_ms):>11}{spread.count:>8,}"
    yield f"The service also gathers readings for up to {FEED_EVERY_S:g} s before the engine gets them."
    if not latency.lstm_estimates:
        yield "The model passed over the simulated pack's cycles, so these estimates were made without it."


def _loads(result: Benchmark) -> Iterator[str]:
    yield f"{f'The service, polling every {result.many.interval_s:g} s':<36}{'steady':>10}{'peak':>11}  of a core"
    for load in (result.one, result.many):
        yield (
            f"  {_some(load.packs, 'pack'):<34}{load.steady_mb:7.1f} MB{load.peak_mb:8.1f} MB"
            f"{100 * load.core_share:9.2f} %"
        )


def _verdict(result: Benchmark) -> Iterator[str]:
    fits = result.capacity
    how_many = (
        "at least" if result.interval_s > result.many.interval_s and fits.limit == "processor" else "about"
    )
    yield (
        f"Polling every {result.interval_s:g} s, this machine can serve {how_many} "
        f"{_some(_rough(fits.packs), 'pack')}. The limit is its {fits.limit}."
    )
    yield (
        f"  processor  {_rough(fits.by_processor):>7,} in {100 * CORE_BUDGET:g} % of one core, "
        f"at {100 * fits.pack_core_share:.2g} % each"
    )
    yield (
        f"  memory     {_rough(fits.by_memory):>7,} in {100 * MEMORY_BUDGET:g} % of what is available, "
        f"at {fits.pack_mb:.2g} MB each"
    )
    if fits.packs > fits.ports:
        yield f"One service can open {fits.ports} ports, so more packs than that must share buses."


def _time(milliseconds: float) -> str:
    return f"{milliseconds:,.{0 if milliseconds >= 100 else 1 if milliseconds >= 10 else 2}f} ms"


def _rough(count: int) -> int:
    """Down to two figures, as no more are known."""
    unit: int = 10 ** max(len(str(count)) - 2, 0)
    return count // unit * unit


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
