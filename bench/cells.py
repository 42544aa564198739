"""The figures of docs/cells.md. Run from the top of a clone: python -m bench.cells"""

import time
from collections import Counter

import numpy as np

from edgesoh.health.cells import CellComparison
from edgesoh.health.context import Context
from edgesoh.phases import Kind
from edgesoh.phases.finder import find_phases
from tests.support import uneven

SEEDS = range(100, 110)
DUTIES = (uneven.whole, uneven.partial, uneven.restless, uneven.shallow, uneven.middle)


def main() -> None:
    costs_s = []
    for chemistry in ("nmc", "lfp"):
        for duty in DUTIES:
            verdicts = {fault: Counter[str]() for fault in uneven.FAULTS}
            false_alarms, capacity_errors, share_errors = 0, [], []
            for fault, seed in ((fault, seed) for fault in uneven.FAULTS for seed in SEEDS):
                simulated = uneven.uneven_pack(chemistry, fault, seed, fade_per_cycle=0, fade_per_year=0)
                samples, context = uneven.misread(duty(simulated, seed), seed), Context(simulated.pack)
                comparison, ever_weak = CellComparison(context), set()
                for phase in find_phases([samples], simulated.pack)[1]:
                    context.observe(phase)
                    started_s = time.process_time()
                    comparison.observe(phase)
                    cells = comparison.report(None)
                    if phase.kind is not Kind.REST:
                        costs_s.append(time.process_time() - started_s)
                    assert cells is not None
                    ever_weak |= {cell.number for cell in cells.each if cell.verdict == "weak"}
                assert cells is not None
                odd, capacity = cells.each[uneven.ODD - 1], uneven.FAULTS[fault][0]
                verdicts[fault][odd.verdict] += 1
                false_alarms += bool(ever_weak - ({uneven.ODD} if capacity < 1 else set()))
                if odd.relative_capacity is not None:
                    capacity_errors.append(abs(odd.relative_capacity - capacity))
                if cells.usable_share is not None:
                    share_errors.append(abs(cells.usable_share - simulated.soh))
            worst = [100 * max(errors, default=np.nan) for errors in (capacity_errors, share_errors)]
            print(f"{chemistry} {duty.__name__}: {false_alarms} packs with a cell ever wrongly called weak")
            print(f"  worst error in points: capacity {worst[0]:.1f}, usable share {worst[1]:.1f}")
            for fault, counts in verdicts.items():
                print(f"  {fault}: {dict(counts)}")
    print(f"{1000 * np.mean(costs_s):.2f} ms of CPU for a charge or discharge")


if __name__ == "__main__":
    main()
