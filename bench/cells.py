"""Verdicts on SIMULATED packs with one odd cell: the figures of docs/cells.md."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from bench import markdown
from edgesoh import Samples
from edgesoh.health.cells import CellComparison
from edgesoh.health.context import Context
from edgesoh.phases.finder import find_phases
from edgesoh.simulate.pack import SimulatedPack
from tests.support import uneven

Duty = Callable[[SimulatedPack, int], Iterable[Samples]]

SEEDS = range(100, 110)
DUTIES: dict[str, Duty] = {
    "3 whole cycles": uneven.whole,
    "12 cycles, 30 to 70 % deep": uneven.partial,
    "6 cycles under a changing load": uneven.restless,
    "20 cycles, 15 to 35 % deep": uneven.shallow,
    "12 cycles between 45 and 80 %": uneven.middle,
}
WEAK, UNBALANCED = ("weak", "weak, level at full"), ("low", "high")


@dataclass
class Tally:
    verdicts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by fault and verdict
    false_alarms: int = 0
    capacity_errors: list[float] = field(default_factory=list)
    share_errors: list[float] = field(default_factory=list)

    def add(self, chemistry: str, duty: Duty, fault: str, seed: int) -> None:
        simulated = uneven.uneven_pack(chemistry, fault, seed, fade_per_cycle=0, fade_per_year=0)
        samples, context = uneven.misread(duty(simulated, seed), seed), Context(simulated.pack)
        comparison, ever_weak = CellComparison(context), set()
        for phase in find_phases([samples], simulated.pack)[1]:
            context.observe(phase)
            comparison.observe(phase)
            cells = comparison.report(None)
            assert cells is not None
            ever_weak |= {cell.number for cell in cells.each if cell.verdict == "weak"}
        assert cells is not None
        odd, capacity = cells.each[uneven.ODD - 1], uneven.FAULTS[fault][0]
        self.verdicts[fault, odd.verdict] += 1
        self.false_alarms += bool(ever_weak - ({uneven.ODD} if capacity < 1 else set()))
        if odd.relative_capacity is not None:
            self.capacity_errors.append(abs(odd.relative_capacity - capacity))
        if cells.usable_share is not None:
            self.share_errors.append(abs(cells.usable_share - simulated.soh))

    def named(self, faults: Iterable[str], verdict: str) -> str:
        """How often these faults got `verdict`, and what they got otherwise."""
        given = Counter[str]()
        for (fault, each), count in self.verdicts.items():
            given[each] += count if fault in faults else 0
        right = given.pop(verdict, 0)
        return "; ".join([str(right), *(f"{count} `{each}`" for each, count in given.items() if count)])


def _worst(errors: list[float]) -> str:
    return f"{100 * max(errors):.1f}" if errors else "No figure"


def main() -> None:
    print("Simulated. Errors are in points.\n")
    markdown.head(
        *(
            "Chemistry",
            "Duty",
            *(f"{each} named, of {2 * len(SEEDS)}" for each in ("Weak cell", "Imbalance")),
        ),
        *("Worst error of the odd cell's capacity", "Worst error of `usable_share`"),
    )
    tallies = []
    for chemistry in ("nmc", "lfp"):
        for name, duty in DUTIES.items():
            tallies.append(tally := Tally())
            for fault, seed in ((fault, seed) for fault in uneven.FAULTS for seed in SEEDS):
                tally.add(chemistry, duty, fault, seed)
            named = tally.named(WEAK, "weak"), tally.named(UNBALANCED, "out_of_balance")
            markdown.row(
                chemistry.upper(), name, *named, _worst(tally.capacity_errors), _worst(tally.share_errors)
            )
    wrong, packs = sum(each.false_alarms for each in tallies), sum(each.verdicts.total() for each in tallies)
    print(f"\nIn {wrong} of the {packs} packs was a cell ever wrongly called weak.")


if __name__ == "__main__":
    main()
