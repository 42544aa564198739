"""Long simulated logs of several kinds, written as loggers write them: `python -m bench.long_logs KIND ROWS FILE`."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgesoh import Model, Pack, Samples, train
from edgesoh.samples import FIRST_CELL, TIME, Floats
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

START_S = 1_704_067_200.0
_FOR_EVER = 10**9
_BLOCK_ROWS = 50_000
_CELL, _BANK = Pack(2.5, "nmc", 1), Pack(100, "lfp", 16)


def _cell(interval_s: float, fade_per_cycle: float, seed: int) -> SimulatedPack:
    sensor = Sensor(has_cell_voltages=False)
    return SimulatedPack(
        _CELL, interval_s=interval_s, fade_per_cycle=fade_per_cycle, sensor=sensor, start_s=START_S, seed=seed
    )


def _solar(seed: int) -> Iterator[Samples]:
    """Sun behind passing clouds, against a household's load, through a BMS's noisy sensor."""
    rng, interval_s = np.random.default_rng(seed), 5
    bank = SimulatedPack(
        _BANK,
        interval_s=interval_s,
        cell_capacities=rng.normal(1, 0.015, 16),
        sensor=Sensor(noise_a=0.15, offset_a=0.05, noise_v=0.001, noise_k=0.1),
        start_s=START_S,
        seed=seed,
    )
    hour = np.arange(0, 86400, interval_s) / 3600

    def wandering(every_h: float, low: float, high: float) -> Floats:
        knots = np.arange(0, 24 + every_h, every_h)
        return np.interp(hour, knots, rng.uniform(low, high, len(knots)))

    while True:
        sun_a = rng.uniform(15, 40) * np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * wandering(0.2, 0.2, 1)
        load_a = wandering(0.5, 2, 6) + 15 * (wandering(0.1, 0, 1) > 0.9)
        yield bank.drive(sun_a - load_a + rng.normal(0, 0.3, len(hour)))


@dataclass(frozen=True)
class Kind:
    title: str
    pack: Pack
    life: Callable[[int], Iterator[Samples]]
    decimals: tuple[int, ...]  # of each column

    @property
    def flags(self) -> list[str]:
        pack = self.pack
        return [f"--rated-ah={pack.rated_ah}", f"--chemistry={pack.chemistry}", f"--series={pack.series}"]

    def blocks(self, rows: int, seed: int = 0) -> Iterator[Floats]:
        life = self.life(seed)
        while rows:
            batches, count = [], 0
            while count < min(rows, _BLOCK_ROWS):
                batches.append(next(life))
                count += len(batches[-1])
            block = Samples.join(batches).table[:rows]
            rows -= len(block)
            yield block


KINDS = {
    "cycler": Kind(
        "full cycles at 1 s", _CELL, lambda seed: lab_cycles(_cell(1, 8e-4, seed), _FOR_EVER), (3, 4, 4, 2)
    ),
    "partial": Kind(
        "partial cycles at 15 s",
        _CELL,
        lambda seed: partial_cycles(_cell(15, 1e-4, seed), _FOR_EVER, seed=seed),
        (0, 3, 3, 1),
    ),
    "coarse": Kind(
        "full cycles at 30 s", _CELL, lambda seed: lab_cycles(_cell(30, 3e-5, seed), _FOR_EVER), (0, 3, 3, 1)
    ),
    "solar": Kind("16 cells on solar at 5 s", _BANK, _solar, (0, 2, 2, 1, *[3] * 16)),
}


def _characters(values: Floats, decimals: int) -> NDArray[np.uint8]:
    """`%.Nf` of each value, as a row padded with zero bytes. numpy.savetxt would take most of the benchmark."""
    left = np.rint(np.abs(values) * 10**decimals).astype(np.int64)
    digits = max(len(str(left.max())), decimals + 1)
    columns = []
    for place in range(digits):
        if decimals and place == decimals:
            columns.append(np.full(len(values), ord("."), np.uint8))
        shown, rest = (left > 0) | (place <= decimals), left // 10
        columns.append((left - 10 * rest + ord("0")).astype(np.uint8) * shown)
        left = rest
    return np.stack([(values < 0) * np.uint8(ord("-")), *reversed(columns)], axis=1)


def _text(block: Floats, decimals: tuple[int, ...], iso: bool) -> bytes:
    fields = [
        _characters(np.ascontiguousarray(values), n) for values, n in zip(block.T, decimals, strict=True)
    ]
    if iso:
        stamps = (block[:, TIME] * 1000).round().astype("datetime64[ms]").astype("S23")
        fields[TIME] = stamps.view(np.uint8).reshape(len(block), -1)
    comma = np.full((len(block), 1), ord(","), np.uint8)
    lines = np.hstack([part for field in fields for part in (field, comma)])
    lines[:, -1] = ord("\n")
    return lines.tobytes().replace(b"\0", b"")


def cell_model() -> Model:
    """Trained on two short lives of the single cell."""
    return train([lab_cycles(_cell(60, 0.008, seed), 30) for seed in (1, 2)], _CELL)


def write_log(path: Path, kind: Kind, rows: int, *, iso: bool = False) -> None:
    cells = [f"cell_{n + 1}_v" for n in range(len(kind.decimals) - FIRST_CELL)]
    names = ["time" if iso else "time_s", "current_a", "voltage_v", "temperature_c", *cells]
    with path.open("wb") as file:
        file.write(",".join(names).encode() + b"\n")
        for block in kind.blocks(rows):
            file.write(_text(block, kind.decimals, iso))


if __name__ == "__main__":
    write_log(Path(sys.argv[3]), KINDS[sys.argv[1]], int(sys.argv[2]))
