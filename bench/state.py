"""The size of a saved state, and what saving, restoring and a live batch cost: python -m bench.state"""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

from edgesoh import Engine, Pack, Samples
from edgesoh.simulate.duties import hotel_and_pulse, lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

CUTS = 25
LIVE_ROWS = 5


def _cycled(series: int) -> tuple[Pack, Samples]:
    simulated = SimulatedPack(Pack(100, "nmc", series), interval_s=10)
    return simulated.pack, Samples.join([*lab_cycles(simulated, 10), *partial_cycles(simulated, 30)])


def _pulsed() -> tuple[Pack, Samples]:
    sensor = Sensor(noise_a=0.05, noise_v=0.001, has_cell_voltages=False)
    simulated = SimulatedPack(Pack(56, "lead-acid", 6), sensor=sensor, interval_s=2)
    return simulated.pack, Samples.join(hotel_and_pulse(simulated, 30))


def _milliseconds(action: Callable[[], object]) -> float:
    started_s = time.process_time()
    action()
    return 1e3 * (time.process_time() - started_s)


def main() -> None:
    print(
        "| Simulated pack | Median size | Largest | Save | Restore | Feed of 5 samples |\n|---|---|---|---|---|---|"
    )
    lives = {"1 cell, cycled": _cycled(1), "16 cells, cycled": _cycled(16), "Lead-acid, pulsed": _pulsed()}
    for name, (pack, log) in lives.items():
        engine, step = Engine(pack), len(log) // CUTS
        sizes_kb, saves_ms, restores_ms, feeds_ms = [], [], [], []
        for start in range(0, CUTS * step, step):
            live = range(start, start + 40 * LIVE_ROWS, LIVE_ROWS)
            feeds_ms += [_milliseconds(partial(engine.feed, log[row : row + LIVE_ROWS])) for row in live]
            engine.feed(log[live.stop : start + step])
            state = engine.save()
            sizes_kb.append(len(state) / 1e3)
            saves_ms.append(_milliseconds(engine.save))
            restores_ms.append(_milliseconds(partial(Engine.restore, state, pack)))
        print(
            f"| {name} | {median(sizes_kb):.0f} kB | {max(sizes_kb):.0f} kB | {median(saves_ms):.0f} ms "
            f"| {median(restores_ms):.0f} ms | {median(feeds_ms):.2f} ms |"
        )


if __name__ == "__main__":
    main()
