"""The size of a saved state: python -m bench.state"""

from statistics import median

from bench import markdown
from edgesoh import Engine, Pack, Samples
from edgesoh.simulate.duties import hotel_and_pulse, lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

CUTS = 25


def _cycled(series: int) -> tuple[Pack, Samples]:
    simulated = SimulatedPack(Pack(100, "nmc", series), interval_s=10)
    return simulated.pack, Samples.join([*lab_cycles(simulated, 10), *partial_cycles(simulated, 30)])


def _pulsed() -> tuple[Pack, Samples]:
    sensor = Sensor(noise_a=0.05, noise_v=0.001, has_cell_voltages=False)
    simulated = SimulatedPack(Pack(56, "lead-acid", 6), sensor=sensor, interval_s=2)
    return simulated.pack, Samples.join(hotel_and_pulse(simulated, 30))


def main() -> None:
    markdown.head("Simulated pack", "Median size", "Largest")
    lives = {"1 cell, cycled": _cycled(1), "16 cells, cycled": _cycled(16), "Lead-acid, pulsed": _pulsed()}
    for name, (pack, log) in lives.items():
        engine, step, sizes_kb = Engine(pack), len(log) // CUTS, []
        for start in range(0, CUTS * step, step):
            engine.feed(log[start : start + step])
            sizes_kb.append(len(engine.save()) / 1e3)
        markdown.row(name, f"{median(sizes_kb):.0f} kB", f"{max(sizes_kb):.0f} kB")


if __name__ == "__main__":
    main()
