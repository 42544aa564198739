"""The particle filter fused with a predictor (Liu et al., 2012), on NASA's cells, leaving one out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from bench import markdown, reference
from edgesoh.life import metrics
from edgesoh.life.band import band_outlook
from edgesoh.life.curves import running_median
from edgesoh.life.filtering import CapacityModel, ResistanceModel
from edgesoh.life.filtering.projection import HORIZON_AGES, Model, project
from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook, Predictor
from edgesoh.life.predictors import PREDICTORS
from edgesoh.life.sisters import SisterMatch
from edgesoh.samples import Floats

END_AH = 1.45  # B0007 never reaches NASA's 1.4 Ah
STARTS = np.linspace(0.3, 0.9, 7)  # parts of the life; the paper's first is week 20 of about 64
ALPHA = 0.1
PLOT = Path("build/alpha-lambda.png")

MODELS: dict[str, Callable[[History, Sequence[History]], Model]] = {
    "RE + RCT": ResistanceModel,
    "capacity": CapacityModel,
}
MAKERS = {**PREDICTORS, "sisters": SisterMatch}
# Weeks of error from week 20, on one cell that is not public.
PUBLISHED_WEEKS = {
    "filter": 33.25, "nn": 3.94, "nf": 7.55, "rnf": 4.18, "fused-nn": 2.25, "fused-nf": 0.23, "fused-rnf": 1.59
}  # fmt: skip
PUBLISHED_LIFE_WEEKS = 64


@dataclass(frozen=True)
class Run:
    """One method's forecasts for one cell."""

    end: float
    cycle: Floats
    lives: Floats  # a row for each cycle: low, median, high

    def scores(self) -> list[float]:
        true = self.end - self.cycle
        # An answer of 'never', or one far off, is charged one whole life.
        low, rul, high = np.minimum(self.lives.T, true + self.end)
        error = 100 * np.abs(rul - true) / self.end
        return [
            error[0],
            error.mean(),
            float(np.median(metrics.relative_accuracy(self.cycle, rul, self.end))),
            100 * metrics.within_alpha(self.cycle, rul, self.end, ALPHA).mean(),
            100 * metrics.alpha_lambda(self.cycle, rul, self.end, ALPHA),
            100 * metrics.prognostic_horizon(self.cycle, rul, self.end, ALPHA) / self.end,
            100 * metrics.coverage(self.cycle, low, high, self.end),
            50 * np.mean(high - low) / self.end,
        ]


def cell(name: str) -> History:
    path = reference.file("nasa", f"{name}.labels.csv")
    cycle, capacity_ah, re_ohm, rct_ohm = reference.columns(
        path, ("cycle", "capacity_ah", "re_ohm", "rct_ohm")
    ).T
    return History(cycle, capacity_ah, re_ohm + rct_ohm)


def until(history: History, cycle: float) -> History:
    assert history.resistance_ohm is not None
    seen = history.cycle <= cycle
    return History(history.cycle[seen], history.capacity_ah[seen], history.resistance_ohm[seen])


def alone(model: Model, predictor: Predictor) -> Outlook:
    cycles = model.now + HORIZON_AGES * model.age * np.linspace(0, 1, 1001)[1:] ** 2
    return band_outlook(model.history, END_AH, cycles, *predictor.predict(model.history, cycles))


def runs(signal: str, pack: History, sisters: Sequence[History]) -> dict[str, Run]:
    end = float(pack.cycle[np.argmax(running_median(pack.capacity_ah) <= END_AH)])
    cycles = np.round(STARTS * end).astype(float)
    models = [MODELS[signal](until(pack, cycle), sisters) for cycle in cycles]
    methods: dict[str, Callable[[Model], Outlook]] = {"filter": partial(project, eol_ah=END_AH)}
    for name, make in MAKERS.items():
        predictor = make(models[0].sisters)
        methods[name] = partial(alone, predictor=predictor)
        methods[f"fused-{name}"] = partial(project, eol_ah=END_AH, predictor=predictor)
    return {
        name: Run(
            end, cycles, np.array([(each.rul_low, each.rul, each.rul_high) for each in map(method, models)])
        )
        for name, method in methods.items()
    }


def table(signal: str, cells: Sequence[dict[str, Run]]) -> None:
    print(f"\nOn {signal}:\n")
    markdown.head(
        *("Method", "Paper", "Error at 30 %", "Mean error", "Relative accuracy", "In the cone, %"),
        *("Alpha-lambda, %", "Horizon", "Coverage, %", "±"),
    )
    for name in cells[0]:
        weeks = PUBLISHED_WEEKS.get(name) if signal == "RE + RCT" else None
        paper = f"{100 * weeks / PUBLISHED_LIFE_WEEKS:.1f}" if weeks else ""
        first, error, accuracy, *rest = np.mean([each[name].scores() for each in cells], axis=0)
        markdown.row(
            name, paper, f"{first:.1f}", f"{error:.1f}", f"{accuracy:.2f}", *(f"{x:.0f}" for x in rest)
        )


def plot(results: dict[str, list[dict[str, Run]]], names: Sequence[str]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.6), layout="constrained")
    grid = figure.subplots(len(results), len(names), sharex="col", squeeze=False)
    for row, (signal, cells) in zip(grid, results.items(), strict=True):
        for axes, name, methods in zip(row, names, cells, strict=True):
            cycle = np.array([methods["filter"].cycle[0], methods["filter"].end])
            true = cycle[1] - cycle
            axes.fill_between(cycle, (1 - ALPHA) * true, (1 + ALPHA) * true, color="0.8", label="true ± 10 %")
            axes.plot(methods["filter"].cycle, methods["filter"].lives[:, 1], "k.-", label="filter")
            for colour, each in enumerate(MAKERS):
                for label, line in ((each, ":"), (f"fused-{each}", "-")):
                    axes.plot(
                        methods[label].cycle, methods[label].lives[:, 1], f"C{colour}{line}", label=label
                    )
            axes.set(title=f"{name}, {signal}", ylim=(0, 2 * true[0]))
    figure.supxlabel("Cycle at which the forecast was made")
    figure.supylabel("Remaining cycles")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90)
    print(f"\nAlpha-lambda plot: {PLOT}")


def main() -> None:
    names = reference.cells("nasa")
    if len(names) < 2:
        raise reference.NoReferenceError("nasa", "it needs 2 cells, and has 1")
    packs = [cell(name) for name in names]
    print(f"NASA cells to {END_AH} Ah, each left out in turn. Errors, horizon and ± are in % of life.")
    results = {}
    for signal in MODELS:
        results[signal] = [runs(signal, pack, [each for each in packs if each is not pack]) for pack in packs]
        table(signal, results[signal])
    plot(results, names)
