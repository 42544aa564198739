"""The published protocol: train on a cell's first 40 % of cycles, and score the LSTM alone on the rest.

Run as `EDGESOH_REFERENCE=FOLDER python bench/lstm_paper.py [SEED]`. Errors are RMSE in per cent of the first
capacity, against the data set's own labels.
"""

import logging
import os
import sys
from pathlib import Path

import numpy as np

from edgesoh.features.curve import whole_discharge
from edgesoh.health.context import Context
from edgesoh.health.count import CountSource
from edgesoh.health.lstm import Model
from edgesoh.health.lstm.cycle import CycleSource
from edgesoh.health.lstm.cycle_training import train_cycle
from edgesoh.pack import Pack
from edgesoh.phases import find_phases
from edgesoh.samples import Samples

NASA, CALCE = Pack(2.0, "nca", 1, empty_v=2.7), Pack(1.1, "lco", 1, empty_v=2.7)
CELLS = {
    **dict.fromkeys(("nasa/B0005", "nasa/B0006", "nasa/B0007", "nasa/B0018"), NASA),
    **dict.fromkeys(("calce/CS2_35", "calce/CS2_36", "calce/CS2_37"), CALCE),
}


def score(stem: Path, pack: Pack, seed: int) -> str:
    table = np.genfromtxt(f"{stem}.csv.gz", delimiter=",", skip_header=1)
    labelled = np.genfromtxt(f"{stem}.labels.csv", delimiter=",", skip_header=1, usecols=(0, 1))
    true_ah = dict(labelled.tolist())
    first_late = int(0.4 * len(labelled))
    phases = list(find_phases([Samples.from_table(table[:, :4])], pack)[1])
    cycles = table[np.searchsorted(table[:, 0], [phase.end_s for phase in phases]), 4]
    late = cycles >= labelled[first_late, 0]

    counter, examples = CountSource(Context(pack)), []
    for phase in phases[: np.argmax(late)]:
        counted, curve = counter.observe(phase), whole_discharge(phase, pack.rated_ah)
        if counted and curve:
            examples.append((curve, counted.capacity_ah / pack.rated_ah))
    network, inputs, report = train_cycle([examples], seed, lambda _: None)
    sources = [
        Model._build(network, pack, "cycle", {"cycle": inputs, "report": report}).source(pack),
        CycleSource(inputs, lambda rows: network.predict(rows[None])[0], pack.rated_ah),
        CycleSource(inputs, lambda rows: network.linear(rows[None])[0], pack.rated_ah),
        CountSource(Context(pack)),
    ]
    errors_ah, sigmas_ah = [], []
    for phase, cycle, scored in zip(phases, cycles, late, strict=True):
        offers = [offer for source in sources if (offer := source.observe(phase))]
        if scored and cycle in true_ah and len(offers) == len(sources):
            errors_ah.append([offer.capacity_ah - true_ah[cycle] for offer in offers])
            sigmas_ah.append(offers[0].sigma_ah)
    rmse = 100 * np.sqrt(np.mean(np.square(errors_ah), axis=0)) / labelled[0, 1]
    covered = np.mean(np.abs(errors_ah)[:, 0] <= 1.645 * np.array(sigmas_ah))
    half_width = 164.5 * np.mean(sigmas_ah) / labelled[0, 1]
    figures = " | ".join(f"{each:.3f}" for each in rmse)
    answered = f"{len(errors_ah)} of {len(labelled) - first_late}"
    return f"| {stem.name} | {figures} | {answered} | {covered:.0%} at ±{half_width:.1f} |"


def main() -> None:
    folder = os.environ.get("EDGESOH_REFERENCE") or sys.exit("set EDGESOH_REFERENCE to the reference folder")
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    logging.disable(logging.WARNING)
    print("| Cell | Quantised | Float | Linear path | Count | Cycles answered | 90 % interval covers |")
    print("|---" * 7 + "|")
    for cell, pack in CELLS.items():
        print(score(Path(folder, "data", cell), pack, seed), flush=True)


if __name__ == "__main__":
    main()
