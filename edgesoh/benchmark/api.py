"""The whole measurement, as `edgesoh bench` runs it."""

import math
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from edgesoh.benchmark import subject
from edgesoh.benchmark.capacity import Capacity, capacity
from edgesoh.benchmark.latency import Latency, measure_latency
from edgesoh.benchmark.machine import Machine, describe_machine
from edgesoh.benchmark.service import Layout, Load, measure_loads
from edgesoh.errors import EdgesohError
from edgesoh.gateway.packs import FEED_EVERY_S
from edgesoh.health.lstm import Model
from edgesoh.link.settings import INTERVAL_S
from edgesoh.simulate.devices.jbd import JbdDevice

CELLS, PACKS, SECONDS = 16, 32, 6.0
ON_DISK = "/var/tmp"  # /tmp is often in memory
_PACKS = (8, 192)  # fewer are lost in the noise, and more do not fit select()
_INTERVAL_S = (0.01, 3600.0)


@dataclass(frozen=True)
class Benchmark:
    """docs/bench.md describes the fields."""

    machine: Machine
    cells: int
    interval_s: float
    latency: Latency
    one: Load
    many: Load
    capacity: Capacity

    def to_dict(self) -> dict[str, Any]:
        """As `edgesoh bench --json` prints it."""
        return asdict(self)


def bench(
    *,
    cells: int = CELLS,
    interval_s: float = INTERVAL_S,
    model: Model | None = None,
    directory: str | os.PathLike[str] | None = None,
    packs: int = PACKS,
    seconds: float = SECONDS,
    progress: Callable[[str, float], None] | None = None,
) -> Benchmark:
    """Measure this machine's latency and memory, and how many packs of `cells` it can poll every `interval_s`.

    Frames are timed for about `seconds`. Then the real service settles, and is watched for about as long, with one
    simulated pack and with `packs`. Their stores go in a temporary folder in `directory`. Without `model`, an
    untrained one of the usual size stands in. `progress` is told the name of a stage and the share of it done.
    """
    _check(cells, interval_s, packs, seconds)
    tell = progress or (lambda _stage, _done: None)
    model = model or subject.stand_in_model()
    pack = subject.pack_for(model, int(cells))
    # Polls rarer than the engine's batches would take long to watch, and cost no more than these.
    polled_s = min(float(interval_s), FEED_EVERY_S)
    with _scratch(directory) as name:
        folder = Path(name).absolute()
        machine, model_file = describe_machine(folder), folder / "model.tflite"
        model.save(model_file)
        tell("timing frames", 0.0)
        latency, state = measure_latency(
            folder / "store", pack, model_file, seconds, partial(tell, "timing frames")
        )
        tell("running the service", 0.0)
        layouts = [Layout(1, polled_s), Layout(int(packs), polled_s)]
        watched_s = math.ceil(seconds / polled_s) * polled_s  # whole rounds of polls
        try:
            one, many = measure_loads(
                folder, pack, model_file, state, layouts, watched_s, partial(tell, "running the service")
            )
        except OSError as error:
            raise EdgesohError(
                f"{folder.parent}: cannot run the service ({error.strerror}); check --dir, or try fewer --packs"
            ) from None
    fits = capacity(one, many, machine.available_mb, os.sysconf("SC_OPEN_MAX"))
    return Benchmark(machine, int(cells), float(interval_s), latency, one, many, fits)


def _check(cells: int, interval_s: float, packs: int, seconds: float) -> None:
    if sys.platform != "linux":
        raise EdgesohError("bench reads /proc, so it needs Linux; run it on the gateway itself")
    for flag, count, (least, most) in (
        ("--cells", cells, (1, JbdDevice.most_cells)),
        ("--packs", packs, _PACKS),
    ):
        if not (least <= count <= most and count == int(count)):
            raise EdgesohError(f"{flag} must be a whole number from {least} to {most}, not {count}")
    for flag, span_s in (("--interval", interval_s), ("--seconds", seconds)):
        if not _INTERVAL_S[0] <= span_s <= _INTERVAL_S[1]:
            raise EdgesohError("{} must be {:g} to {:g} s, not {:g}".format(flag, *_INTERVAL_S, span_s))


def _scratch(directory: str | os.PathLike[str] | None) -> tempfile.TemporaryDirectory[str]:
    if directory is None and os.access(ON_DISK, os.W_OK):
        directory = ON_DISK
    try:
        return tempfile.TemporaryDirectory(prefix="edgesoh-bench-", dir=directory)
    except OSError as error:
        raise EdgesohError(
            f"{directory or 'the temporary folder'}: cannot make a folder here ({error.strerror}); "
            "give --dir one that you may write to"
        ) from None
