"""What the `symbolic` source adds on a SIMULATED pack whose counts stop, and whose pace of ageing then changes."""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from bench.papers.symbolic import SENSOR
from edgesoh import assessment
from edgesoh.engine import analyze
from edgesoh.health.symbolic import SymbolicSource
from edgesoh.pack import Pack
from edgesoh.samples import Samples
from edgesoh.simulate.duties import hotel_and_pulse
from edgesoh.simulate.pack import SimulatedPack

PACK = Pack(56, "lead-acid", 6)
COUNTED_ROUNDS, ROUNDS, FIRST_LOSS = 9, 18, 0.01
SEEDS = range(3)


def life(simulated: SimulatedPack, later_loss: float, seed: int) -> Iterator[Samples]:
    """Rounds of 16 duties and a day's rest. The first rounds end with a capacity test."""
    for done in range(ROUNDS):
        simulated.interval_s = 2
        yield from hotel_and_pulse(simulated, 16, seed=100 * seed + done)
        simulated.interval_s = 60
        if done < COUNTED_ROUNDS:
            yield from (simulated.charge(), simulated.rest(1800), simulated.discharge())
        simulated.lose_capacity(FIRST_LOSS if done < COUNTED_ROUNDS else later_loss)
        yield simulated.rest(86400)


def score(log: list[Samples], simulated: SimulatedPack) -> list[float]:
    """After the last count: RMSE and interval width in points, and the share of intervals that hold the truth."""
    estimates = analyze(log, PACK)
    counted_s = max(each.time_s for each in estimates if "count" in each.sources)
    later = [each for each in estimates if each.time_s > counted_s]
    low, soh, high = np.array([(each.soh_low, each.soh, each.soh_high) for each in later], dtype=float).T
    truth = np.array([simulated.soh_at(each.time_s) for each in later])
    held = (low <= truth) & (truth <= high)
    return [100 * np.sqrt(np.mean((soh - truth) ** 2)), 100 * np.mean(high - low), 100 * held.mean()]


def main() -> None:
    print(__doc__)
    others = [source for source in assessment.SOURCES if source is not SymbolicSource]
    for pace, later_loss in (("slows", 0.002), ("holds", FIRST_LOSS), ("quickens", 0.018)):
        scores: dict[str, list[list[float]]] = {"with": [], "without": []}
        for seed in SEEDS:
            simulated = SimulatedPack(PACK, fade_per_cycle=0, sensor=SENSOR, seed=seed)
            log = list(life(simulated, later_loss, seed))
            scores["with"].append(score(log, simulated))
            with patch.object(assessment, "SOURCES", others):
                scores["without"].append(score(log, simulated))
        for name, rows in scores.items():
            rmse, width, held = np.mean(rows, axis=0)
            print(
                f"ageing {pace:<8} {name:<7}  RMSE {rmse:.1f}  width {width:4.1f}  held {held:3.0f} %",
                flush=True,
            )


if __name__ == "__main__":
    main()
