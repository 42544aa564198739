"""Segment fusion (Atamuradov and Camci, 2016 and 2017): segmented against unsegmented features."""

import copy
from collections.abc import Iterator

import numpy as np

from bench import markdown, reference
from edgesoh import assessment
from edgesoh.engine import analyze
from edgesoh.health.fusion import cycle_features, fuse
from edgesoh.health.fusion.source import FusionSource
from edgesoh.pack import Pack
from edgesoh.samples import Floats, Samples
from edgesoh.simulate.pack import SimulatedPack

SEEDS = 50
CYCLES = 200
FADE = 0.2
NOISE = 0.0013  # gives the monotonicity of about 0.43 that the 2016 paper lists for its trending segments


def _soh(rng: np.random.Generator) -> Floats:
    return np.asarray(1 - FADE * np.linspace(0, 1, CYCLES) ** rng.uniform(1.0, 1.2))


def _measured(rng: np.random.Generator, ideal: Floats, index: int) -> Floats:
    """In units of its own; every other feature rises with age."""
    noisy = ideal + rng.normal(0, NOISE, CYCLES)
    return np.asarray(rng.uniform(0.1, 100) * (1 / noisy if index % 2 else noisy))


def _two_phases(rng: np.random.Generator, soh: Floats, early: float, late: float) -> Floats:
    """A feature that loses `early` times what the SoH does up to about half life, and `late` times after."""
    turn = rng.integers(90, 111)
    gains = np.where(np.arange(1, CYCLES) < turn, early, late)
    return np.append(1.0, 1 + np.cumsum(gains * np.diff(soh)))


def cell_2016(rng: np.random.Generator) -> dict[str, Floats]:
    """Six features, with the gains that the paper's monotonicities and single-feature errors suggest."""
    soh = _soh(rng)
    gains = [(0.05, 1.0), (1.0, 0.1), (0.3, 0.9), (0.8, 0.8), (1.1, 1.1), (0.75, 1.0)]
    features = {
        f"f{index + 1}": _measured(rng, _two_phases(rng, soh, *each), index)
        for index, each in enumerate(gains)
    }
    return {"cycle": np.arange(1.0, CYCLES + 1), "soh": soh, **features}


def cells_2017(rng: np.random.Generator) -> Iterator[dict[str, Floats]]:
    """Two cells with the same 20 kinds of feature, but noise, gains and breakpoints of their own.

    Eight follow the SoH and then stall, eight stall and then follow it, and four are too shallow throughout.
    """
    poor, shallow = rng.uniform(0.0, 0.4, 20), rng.uniform(0.5, 0.8, 20)
    for _ in range(2):
        soh, features = _soh(rng), {}
        for index in range(20):
            good = rng.normal(1, 0.1)
            if index < 8:
                ideal = _two_phases(rng, soh, good, poor[index])
            elif index < 16:
                gain = np.where(np.arange(CYCLES) < rng.integers(90, 111), poor[index], good)
                ideal = 1 - gain * (1 - soh)
            else:
                ideal = 1 - good * shallow[index] * (1 - soh)
            features[f"f{index + 1}"] = _measured(rng, ideal, index)
        yield {"cycle": np.arange(1.0, CYCLES + 1), "soh": soh, **features}


def _rmse(table: dict[str, Floats], train: list[dict[str, Floats]], segments: int | None) -> float:
    return float(np.sqrt(np.nanmean((fuse(table, train, segments=segments).soh - table["soh"]) ** 2)))


def _simulated() -> None:
    rmse_2016, mse_2017 = [], []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        cell, (teacher, pupil) = cell_2016(rng), cells_2017(rng)
        rmse_2016.append([_rmse(cell, [], segments) for segments in (1, None)])
        mse_2017.append([_rmse(pupil, [teacher], segments) ** 2 for segments in (1, None)])
    print(f"Simulated features, mean of {SEEDS} seeds:\n")
    markdown.head(
        "Method", "Unsegmented", "Segmented", "Ratio", "Seeds at half or less", "Published, simulated"
    )
    for method, found, digits, published in (
        ("2016, RMSE", np.array(rmse_2016), 3, "0.032 to 0.012"),
        ("2017, test MSE", np.array(mse_2017), 5, "0.0010 to 0.0004"),
    ):
        whole, segmented = found.mean(axis=0)
        halved = int(np.sum(found[:, 1] <= found[:, 0] / 2))
        errors = (f"{each:.{digits}f}" for each in (whole, segmented))
        markdown.row(method, *errors, f"{segmented / whole:.2f}", halved, published)


def _in_the_engine() -> None:
    """Discharges stop at a voltage. Capacity is tested every tenth cycle until the 60th, when ageing speeds up."""
    print("\nThe engine on a simulated pack with no count after cycle 60, RMSE in points over 80 more:\n")
    markdown.head("Chemistry", "Without `fusion`", "With", "Offers")
    sources = list(assessment.SOURCES)
    for chemistry, cut_off_v in ("lfp", 3.2), ("lead-acid", 1.98), ("nmc", 3.65):
        simulated = SimulatedPack(Pack(100.0, chemistry, 1), fade_per_cycle=0.001, interval_s=60.0)
        batches = []
        for cycle in range(140):
            simulated.fade_per_cycle = 0.001 if cycle < 60 else 0.002
            batches += [simulated.charge(), simulated.rest(1200)]
            if cycle <= 60 and cycle % 10 == 0:
                batches.append(simulated.discharge())
                late_s = simulated.time_s
            else:
                trial = copy.deepcopy(simulated).discharge()
                seconds = trial.time_s[np.argmax(trial.voltage_v < cut_off_v)] - trial.time_s[0]
                batches.append(simulated.discharge(ah=-trial.current_a[1] * seconds / 3600))
            batches.append(simulated.rest(1200))
        times_s = np.linspace(late_s, simulated.time_s, 41)[1:]
        true_soh, figures = [simulated.soh_at(time_s) for time_s in times_s], []
        for chosen in [each for each in sources if each is not FusionSource], sources:
            assessment.SOURCES[:] = chosen
            found = analyze([Samples.join(batches)], simulated.pack)
            latest = np.searchsorted([each.time_s for each in found], times_s, side="right") - 1
            sohs = np.array([found[index].soh for index in latest])
            figures.append(f"{100 * np.sqrt(np.mean((sohs - true_soh) ** 2)):.2f}")
        markdown.row(f"`{chemistry}`", *figures, sum("fusion" in each.sources for each in found))


def real_table(data_set: str, cell: str) -> dict[str, Floats]:
    """Our features, with the data set's own capacities as the SoH."""
    log, capacities_ah = reference.log(data_set, cell), reference.labels(data_set, cell)
    table = cycle_features([Samples.from_table(log[:, : reference.CYCLE])], reference.PACKS[data_set])
    cycles = log[np.searchsorted(log[:, 0], table["time_s"]), reference.CYCLE]
    sohs = dict(zip(capacities_ah[:, 0], capacities_ah[:, 1] / capacities_ah[0, 1], strict=True))
    return {**table, "soh": np.array([sohs.get(cycle, np.nan) for cycle in cycles])}


def _real() -> None:
    print("\nReal cells, RMSE over whole lives; 2017 is trained on the cell's sisters:\n")
    if not (data_sets := reference.with_logs(("nasa", "calce"), fewest_cells=2)):
        return
    markdown.head(
        "Cell", "2016: 1 segment", "2 segments", "default", "2017: 1 segment", "2 segments", "default"
    )
    for data_set in data_sets:
        cells = {cell: real_table(data_set, cell) for cell in reference.cells(data_set)}
        for cell, table in cells.items():
            sisters = [other for name, other in cells.items() if name != cell]
            errors = [_rmse(table, train, segments) for train in ([], sisters) for segments in (1, 2, None)]
            markdown.row(cell, *(f"{each:.3f}" for each in errors))
    markdown.row("Published, on a private LFP cell", "", "", "", 0.035, 0.026, "")


def main() -> None:
    _simulated()
    _in_the_engine()
    _real()
