"""Symbolic dynamic filtering: how straight the line from divergence to SoH is."""

import csv

import numpy as np

from bench import reference
from edgesoh.health.symbolic import SohLine, SymbolicReference
from edgesoh.logs import read_log
from edgesoh.pack import Pack
from edgesoh.samples import Samples
from edgesoh.simulate.duties import hotel_and_pulse
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

ALPHABETS = (3, 4, 5, 6)
PUBLISHED = {
    1: (0.9770, 0.9957, 0.9815, 0.9928),
    2: (0.9854, 0.9948, 0.9954, 0.9964),
    3: (0.9822, 0.9937, 0.9917, 0.9962),
    4: (0.9637, 0.9989, 0.9939, 0.9894),
}
AGES = (1.0, 0.95, 0.9, 0.85, 0.8)
SENSOR = Sensor(noise_a=0.05, noise_v=0.001, has_cell_voltages=False)
NASA_CYCLES = 10  # in the log of each age


def duties(soh: float, load_seed: int, noise_seed: int) -> tuple[Samples, float]:
    """25 duties without their charges, as in the paper, and the true SoH."""
    pack = Pack(56, "lead-acid", 6)
    simulated = SimulatedPack(pack, soh=soh, fade_per_cycle=0, interval_s=1, sensor=SENSOR, seed=noise_seed)
    return Samples.join(list(hotel_and_pulse(simulated, 25, seed=load_seed))[1::2]), simulated.soh


def table(ages: list[tuple[Samples, float]]) -> dict[int, list[float]]:
    """The first log is the reference and, as in the paper, one of the points."""
    logs, soh = zip(*ages, strict=True)

    def r_squared(partition: int, alphabet: int) -> float:
        new = SymbolicReference(logs[0], alphabet=alphabet, partition=partition)
        return SohLine.fit([0.0, *(new.divergence(log) for log in logs[1:])], soh).r_squared

    return {partition: [r_squared(partition, alphabet) for alphabet in ALPHABETS] for partition in PUBLISHED}


def summary(figures: dict[int, list[float]]) -> str:
    values = list(figures.values())
    return f"median {np.median(values):.3f}, from {np.min(values):.3f} to {np.max(values):.3f}"


def simulated_tables() -> None:
    print("Ours is SIMULATED: lead-acid, one profile of 25 hotel-and-pulse duties at five ages.")
    print("The published, in brackets, is measured.")
    ours = table([duties(age, 0, seed) for seed, age in enumerate(AGES)])
    print("partition" + "".join(f"{f'{alphabet} x {alphabet}':>17}" for alphabet in ALPHABETS))
    for partition, row in ours.items():
        pairs = zip(row, PUBLISHED[partition], strict=True)
        print(f"{partition:>9}" + "".join(f"  {one:.4f} ({other:.4f})" for one, other in pairs))
    print(f"ours: {summary(ours)} (published: median {np.median(list(PUBLISHED.values())):.3f})")
    varied = table([duties(age, seed, seed) for seed, age in enumerate(AGES)])
    print(f"SIMULATED, with pulse sizes drawn anew at each age: {summary(varied)}")


def nasa_ages(cell: str) -> list[tuple[Samples, float]]:
    rows, labels = reference.log("nasa", cell), reference.labels("nasa", cell)
    ages = []
    for start in np.linspace(0, len(labels) - NASA_CYCLES, len(AGES)).astype(int):
        cycles, capacities_ah = labels[start : start + NASA_CYCLES].T
        chosen = rows[np.isin(rows[:, reference.CYCLE], cycles), : reference.CYCLE]
        ages.append((Samples.from_table(chosen), float(capacities_ah.mean() / labels[0, 1])))
    return ages


def panasonic_ages() -> list[tuple[Samples, float]]:
    """The four mixed drive cycles at each temperature, with capacity interpolated between the checks."""
    folder = reference.folder("panasonic_18650pf")
    log = Samples.join(read_log(folder / "pf18650.csv.gz"))
    check_s, check_ah = np.loadtxt(folder / "pf18650.labels.csv", delimiter=",", skiprows=1).T
    chosen: dict[str, list[Samples]] = {}
    for row in csv.DictReader((folder / "pf18650.segments.csv").read_text().splitlines()):
        series, mixed, _ = row["source_file"].split()[-1].partition("_Cycle_")
        if mixed and row["kind"] == "drive":
            during = (log.time_s >= float(row["start_s"])) & (log.time_s <= float(row["end_s"]))
            chosen.setdefault(series, []).append(log[during])
    logs = [Samples.join(batches) for batches in chosen.values()]
    return [(each, float(np.interp(each.time_s.mean(), check_s, check_ah) / check_ah[0])) for each in logs]


def real_figures() -> None:
    ages = panasonic_ages()
    print(f"Real drive cycles, Panasonic 18650PF, {len(ages)} ages: {summary(table(ages))}")
    print("  Temperature differs between these ages, and capacity is interpolated between days 1 and 135.")
    folder = reference.folder("a123_lfp_dynamic")
    mild = SymbolicReference(folder / "a123_p25.csv.gz")
    moved = [f"{mild.divergence(folder / f'a123_p{c:02}.csv.gz'):.1f} at {c} C" for c in (5, 15, 35, 45)]
    print(f"Real drive cycles, A123 at one age, divergence from 25 C: {', '.join(moved)}")
    for cell in reference.cells("nasa"):
        print(f"Real steady cycles, NASA {cell}, five ages: {summary(table(nasa_ages(cell)))}")


def main() -> None:
    print("Symbolic filtering: R^2 of the line from divergence to SoH, by partition order and alphabet")
    simulated_tables()
    real_figures()
