"""The multi-feature LSTM: train on a cell's first 40 % of cycles, and score the network alone on the rest."""

import numpy as np

from bench import markdown, reference
from edgesoh.features.curve import whole_discharge
from edgesoh.health.context import Context
from edgesoh.health.counter import Counter
from edgesoh.health.lstm import Model
from edgesoh.health.lstm.cycle import CycleSource
from edgesoh.health.lstm.cycle_training import train_cycle
from edgesoh.health.source import Source
from edgesoh.phases import find_phases
from edgesoh.samples import Floats, Samples

PUBLISHED = {"B0005": 0.62, "B0006": 0.77, "B0007": 0.61, "B0018": 0.93}
PUBLISHED_FAMILIES = {"dtv": "1.22", "svd": "0.67", "ic": "1.10", "tvc": "0.92"}


class Life:
    def __init__(self, data_set: str, cell: str) -> None:
        self.name, self._pack = cell, reference.PACKS[data_set]
        table, labels = reference.log(data_set, cell), reference.labels(data_set, cell)
        self._late_ah = dict(labels[int(0.4 * len(labels)) :].tolist())
        self._first_ah = float(labels[0, 1])
        self._phases = list(find_phases([Samples.from_table(table[:, : reference.CYCLE])], self._pack)[1])
        ends = np.searchsorted(table[:, 0], [phase.end_s for phase in self._phases])
        self._cycles = table[ends, reference.CYCLE]

        counter, self._examples = Context(self._pack).counter, []
        for phase in self._phases[: np.argmax(self._cycles >= min(self._late_ah))]:
            counted, curve = counter.observe(phase), whole_discharge(phase, self._pack.rated_ah)
            if counted and curve:
                self._examples.append((curve, counted.capacity_ah / self._pack.rated_ah))

    def _sources(self, family: str = "") -> list[Source | Counter]:
        """The quantised graph, the float network, its linear path, and counting."""
        pack = self._pack
        network, inputs, report = train_cycle([self._examples], 0, lambda _: None, family)
        return [
            Model._build(network, pack, "cycle", {"cycle": inputs, "report": report}).source(pack),
            CycleSource(inputs, lambda rows: network.predict(rows[None])[0], pack.rated_ah),
            CycleSource(inputs, lambda rows: network.linear(rows[None])[0], pack.rated_ah),
            Context(pack).counter,
        ]

    def _score(self, sources: list[Source | Counter]) -> tuple[Floats, Floats]:
        """Each source's errors and the first one's standard deviations, on the cycles that all answered."""
        errors_ah, sigmas_ah = [], []
        for phase, cycle in zip(self._phases, self._cycles, strict=True):
            offers = [offer for source in sources if (offer := source.observe(phase))]
            if cycle in self._late_ah and len(offers) == len(sources):
                errors_ah.append([offer.capacity_ah - self._late_ah[cycle] for offer in offers])
                sigmas_ah.append(offers[0].sigma_ah)
        return 100 * np.array(errors_ah) / self._first_ah, 100 * np.array(sigmas_ah) / self._first_ah

    def by_network(self) -> list[str]:
        errors, sigmas = self._score(self._sources())
        covered = np.mean(np.abs(errors[:, 0]) <= 1.645 * sigmas)
        return [
            *(f"{rmse:.3f}" for rmse in np.sqrt(np.mean(errors**2, axis=0))),
            f"{len(errors)} of {len(self._late_ah)}",
            f"{100 * covered:.0f} % at ±{1.645 * sigmas.mean():.1f}",
        ]

    def by_family(self, family: str) -> str:
        errors, _ = self._score(self._sources(family)[:1])
        return f"{np.sqrt(np.mean(errors**2)):.2f}"


def _families(lives: list[Life]) -> None:
    print("\nWith one family of features at a time:\n")
    markdown.head("Cell", *(family.upper() for family in PUBLISHED_FAMILIES), "All", "All, published")
    for life in lives:
        markdown.row(life.name, *map(life.by_family, (*PUBLISHED_FAMILIES, "")), PUBLISHED[life.name])
    markdown.row("B0005, published", *PUBLISHED_FAMILIES.values(), PUBLISHED["B0005"], "")


def main() -> None:
    data_sets = reference.with_logs(("nasa", "calce"))
    if not (lives := [Life(data_set, cell) for data_set in data_sets for cell in reference.cells(data_set)]):
        return
    print("Real cells. RMSE in per cent of the first capacity.\n")
    markdown.head(
        "Cell", "Quantised", "Float", "Linear path", "Count", "Cycles answered", "90 % interval covers"
    )
    for life in lives:
        markdown.row(life.name, *life.by_network())
    if published := [life for life in lives if life.name in PUBLISHED]:
        _families(published)
