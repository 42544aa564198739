"""Real cells that give three whole cycles, and from then on one slice of a charge a day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from bench import markdown, reference
from bench.accuracy import scoring
from edgesoh import Estimate, Model, Pack, Samples, analyze, train
from edgesoh.errors import LogError
from edgesoh.health.context import Context
from edgesoh.health.lstm.window import WindowSource
from edgesoh.samples import CURRENT, TIME, VOLTAGE, Floats

# A set's name in the table, and the current of its steady charges.
SETS = {"nasa": ("NASA", 1.5), "calce": ("CALCE", 0.55), "oxford": ("Oxford", 0.74)}
WITHOUT_DISCHARGES = ("oxford",)  # nothing to count, so training takes the published capacities
DRAWS = 5
WHOLE_CYCLES = 3
SLICE = 0.3  # of the rating: a share of the present capacity would tell it
LAST_SOH = 0.7
DIP = 0.02  # of the rating, below the neighbouring labels: such a label is not the cell's health
DAY_S = 86400.0
_HOLD_MARGIN_V = 0.005
_FEWEST_SAMPLES = 20


class Life(NamedTuple):
    """A log, and for each of its slices the first and last time and the true SoH."""

    samples: Samples
    starts_s: Floats
    ends_s: Floats
    true_soh: Floats


@dataclass(frozen=True)
class Cell:
    pack: Pack
    charge_a: float
    rows: Floats
    labels: Floats

    def sliced(self, seed: int) -> Life:
        rng, slice_s = np.random.default_rng(seed), 3600 * SLICE * self.pack.rated_ah / self.charge_a
        cycles = np.split(self.rows, np.flatnonzero(np.diff(self.rows[:, reference.CYCLE])) + 1)
        log, spans = cycles[:WHOLE_CYCLES], []
        for charge, soh in self._charges(cycles[WHOLE_CYCLES:]):
            # A slice never begins with the charge itself, whose first rise would tell that the cell was empty.
            earliest_s, latest_s = charge[0, TIME] + 0.1 * slice_s, charge[-1, TIME] - slice_s
            if latest_s - earliest_s < 0.1 * slice_s:
                continue
            since_s = charge[:, TIME] - rng.uniform(earliest_s, latest_s)
            piece = charge[(since_s >= 0) & (since_s <= slice_s)]
            piece[:, TIME] = log[-1][-1, TIME] + DAY_S + (piece[:, TIME] - piece[0, TIME])
            log.append(piece)
            spans.append((piece[0, TIME], piece[-1, TIME], soh))
        return Life(Samples.from_table(np.vstack(log)[:, : reference.CYCLE]), *np.reshape(spans, (-1, 3)).T)

    def _charges(self, cycles: Sequence[Floats]) -> Iterator[tuple[Floats, float]]:
        """The longest run at constant current of each cycle that has a sound label, and its SoH."""
        soh = self.labels[:, 1] / self.pack.rated_ah
        sound = (soh >= LAST_SOH) & (soh >= reference.usual(soh) - DIP)
        sohs = dict(zip(self.labels[sound, 0], soh[sound], strict=True))
        for rows in cycles:
            steady = np.isclose(rows[:, CURRENT], self.charge_a, rtol=0.05)
            steady &= rows[:, VOLTAGE] < self.pack.full_v - _HOLD_MARGIN_V
            edges = np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2)
            first, end = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
            if end - first >= _FEWEST_SAMPLES and rows[0, reference.CYCLE] in sohs:
                yield rows[first:end], sohs[rows[0, reference.CYCLE]]


def trained(sisters: Sequence[Cell], labelled: bool) -> tuple[Model, Model]:
    """A model, and its like that answers the same windows with the linear path alone."""
    logs = [Samples.from_table(cell.rows[:, : reference.CYCLE]) for cell in sisters]
    known = [reference.timed_labels(cell.rows, cell.labels) for cell in sisters] if labelled else []
    # The file holds only the quantised graph, so the float network is caught on its way there.
    with patch.object(Model, "_build", wraps=Model._build) as build:
        model = train(logs, sisters[0].pack, labels=[(each[:, 0], each[:, 1]) for each in known] or None)
    network, _, _, sections, _ = build.call_args.args

    def run(rows: Floats) -> Floats:
        return np.array([network.linear(rows[None])[0, 0], model._interpreter.run(rows)[1]])

    class Linear(Model):
        def source(self, pack: Pack, *, _context: Context | None = None) -> WindowSource:
            return WindowSource(sections["window"], run, _context or Context(pack), self.pack.reference_c)

    return model, Linear(model._content)


def figures(life: Life, pack: Pack, model: Model, linear: Model) -> list[float]:
    """With the model: a score, its own RMSE, the share that it answers, and the linear path's RMSE.

    Then with none: a score, and the RMSE of `curve`.
    """

    def misses(estimates: list[Estimate], source: str) -> Floats:
        offered_ah = scoring.offers(estimates, source, life.starts_s, life.ends_s)
        return np.asarray(100 * (offered_ah / pack.rated_ah - life.true_soh))

    helped, straight, bare = (analyze([life.samples], pack, each) for each in (model, linear, None))
    return [
        *scoring.score(helped, life.ends_s, life.true_soh),
        scoring.rmse(misses(helped, "lstm")),
        100 * float(np.isfinite(misses(helped, "lstm")).mean()),
        scoring.rmse(misses(straight, "lstm")),
        *scoring.score(bare, life.ends_s, life.true_soh),
        scoring.rmse(misses(bare, "curve")),
    ]


def by_draw(data_set: str) -> Floats:
    """A row of `figures` for each draw, as means over the cells."""
    pack, charge_a, found = reference.PACKS[data_set], SETS[data_set][1], []
    cells = {
        name: Cell(pack, charge_a, reference.log(data_set, name), reference.labels(data_set, name))
        for name in reference.cells(data_set)
    }
    for name, cell in cells.items():
        lives = [cell.sliced(seed) for seed in range(DRAWS)]
        if not len(lives[0].true_soh):
            path = reference.file(data_set, f"{name}.csv.gz")
            raise LogError(
                f"{path}: no labelled cycle has a long charge at +{charge_a} A; check sign and unit"
            )
        sisters = [other for other in cells.values() if other is not cell]
        models = trained(sisters, data_set in WITHOUT_DISCHARGES)
        found.append([figures(life, pack, *models) for life in lives])
    return np.asarray(np.mean(found, axis=0))


def _tracker(draws: Floats) -> tuple[str, str]:
    rmse, covered, half_width = draws.mean(axis=0)
    spread = f"{draws[:, 0].min():.2f} to {draws[:, 0].max():.2f}"
    return f"{rmse:.2f} ({spread})", f"{covered:.0f} % at ±{half_width:.1f}"


def main() -> None:
    if not (data_sets := reference.with_logs(SETS, fewest_cells=2)):
        return
    print(f"RMSE in points, as means over cells and {DRAWS} draws; then the best and the worst draw.\n")
    markdown.head(
        *("Set", "Tracker with a model", "Covers", "`lstm` alone (slices answered)", "Its linear path"),
        *("Tracker, no model", "Covers", "`curve` alone"),
    )
    for data_set in data_sets:
        draws = by_draw(data_set)
        alone, answered, linear, curve = draws[:, [3, 4, 5, 9]].mean(axis=0)
        markdown.row(
            f"{SETS[data_set][0]}, {len(reference.cells(data_set))} cells",
            *_tracker(draws[:, :3]),
            f"{alone:.2f} ({answered:.0f} %)",
            f"{linear:.2f}",
            *_tracker(draws[:, 6:9]),
            f"{curve:.2f}",
        )
