"""From logs to per-cycle tables, and from tables to a fused state of health."""

import logging
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from edgesoh.errors import LogError, ModelError
from edgesoh.features.cycle import NAMES, CycleCollector
from edgesoh.health.context import Context
from edgesoh.health.fusion import scores
from edgesoh.health.fusion.labelled import Segmented, segments_carry_over, select
from edgesoh.health.fusion.segments import cut
from edgesoh.health.fusion.table import Life, TableLike, read_life
from edgesoh.health.fusion.unlabelled import fuse_unlabelled
from edgesoh.logs import read_log
from edgesoh.logs.format import DETECT, Format
from edgesoh.logs.log import name_of
from edgesoh.pack import Pack
from edgesoh.phases import find_phases
from edgesoh.samples import Floats, Samples

logger = logging.getLogger(__name__)

_MOST_ACROSS_ZERO = 0.1  # of a feature's values


@dataclass(frozen=True, slots=True, eq=False)
class Fusion:
    """A fused life. Arrays have an entry a row of the table, and the mappings an entry a feature."""

    cycle: Floats
    soh: Floats  # over the first capacity; NaN where a row has no usable feature
    weights: dict[str, Floats]  # shares of `soh`
    segments: dict[str, list[float]]  # the cycle at which each starts
    monotonicity: dict[str, float]
    trendability: dict[str, float]
    prognosability: dict[str, float | None]  # over the training tables, if there are two or more
    rmse: float | None  # against the table's own `soh`, if it has one


def fuse(
    table: TableLike, train: Sequence[TableLike] = (), *, segments: int | None = None, format: Format = DETECT
) -> Fusion:
    """Fuse one cell's features. A table is a CSV file or a mapping of columns: `cycle[,soh],feature...`.

    With no `train` tables, weights follow monotonicity. With them, features are chosen by their error against
    those tables' `soh`. `segments` is the number for each feature; by default it follows from the noise.
    """
    if segments is not None and (not isinstance(segments, int | np.integer) or segments < 1):
        raise ModelError(f"the number of segments (--segments) must be a whole number from 1, not {segments}")
    if isinstance(train, str | os.PathLike) or hasattr(train, "keys"):
        raise ModelError("train is a list with a table a cell; put a single one in a list")
    life = read_life(table, "the table", format)
    teachers = [read_life(each, f"training table {index + 1}", format) for index, each in enumerate(train)]
    rises = _directions(life, teachers)
    normalised, *taught = (
        np.column_stack([scores.normalise(each.features[name], up) for name, up in rises.items()])
        for each in (life, *teachers)
    )
    if teachers:
        lessons = list(zip(teachers, taught, strict=True))
        counts = [
            segments or median_low(len(cut(each.cycle, values[:, index], None)) for each, values in lessons)
            for index in range(len(rises))
        ]
        cell, *cells = (_segmented(each, values, counts) for each, values in [(life, normalised), *lessons])
        sohs = [each.soh for each in teachers]
        if segments is None and not segments_carry_over(cells, sohs):
            cell, *cells = (Segmented(each.normalised, [[0]] * len(rises)) for each in (cell, *cells))
        soh, shares = select(cells, sohs).fuse(cell)
    else:
        cell = _segmented(life, normalised, [segments] * len(rises))
        soh, shares = fuse_unlabelled(*cell)

    columns = {name: index for index, name in enumerate(rises)}
    squares = (soh - life.soh) ** 2
    return Fusion(
        cycle=life.cycle,
        soh=soh,
        weights={name: shares[:, index] for name, index in columns.items()},
        segments={name: life.cycle[cell.starts[index]].tolist() for name, index in columns.items()},
        monotonicity={name: scores.monotonicity(life.features[name]) for name in columns},
        trendability={name: scores.trendability(life.features[name], life.cycle) for name in columns},
        prognosability={
            name: scores.prognosability([values[:, index] for values in taught])
            for name, index in columns.items()
        },
        rmse=math.sqrt(np.nanmean(squares)) if np.isfinite(squares).any() else None,
    )


def _segmented(life: Life, normalised: Floats, counts: Sequence[int | None]) -> Segmented:
    starts = [cut(life.cycle, values, count) for values, count in zip(normalised.T, counts, strict=True)]
    return Segmented(normalised, starts)


def _directions(life: Life, teachers: list[Life]) -> dict[str, bool]:
    """The features that can be used, and whether the magnitude of each rises with age."""
    for teacher in teachers:
        if np.isfinite(teacher.soh).sum() < 2:
            raise LogError(f"{teacher.name}: a training table needs a column 'soh' with two values or more")
    rises, left_out = {}, []
    for name in life.features:
        if fault := _fault(name, life, teachers):
            left_out.append(f"{name} ({fault})")
        elif teachers:
            rises[name] = (
                sum(scores.correlation(np.abs(each.features[name]), each.soh) for each in teachers) < 0
            )
        else:
            rises[name] = scores.correlation(np.abs(life.features[name]), life.cycle) > 0
    if not rises:
        raise LogError(f"{life.name}: no feature can be used: {', '.join(left_out)[:300]}")
    if left_out:
        logger.warning("%s: left out %s", life.name, ", ".join(left_out))
    return rises


def _fault(name: str, life: Life, teachers: list[Life]) -> str | None:
    for each in (life, *teachers):
        place = "" if each is life else f" in {each.name}"
        if name not in each.features:
            return f"missing{place}"
        above, below = int((each.features[name] > 0).sum()), int((each.features[name] < 0).sum())
        if not above + below:
            return f"blank or zero{place}"
        if min(above, below) > _MOST_ACROSS_ZERO * (above + below):
            return f"changes sign{place}"
    return None


def cycle_features(log: str | os.PathLike[str] | Iterable[Samples], pack: Pack) -> dict[str, Floats]:
    """A table for `fuse` with a row a discharge, from one pack's log: a path, or batches of samples.

    `soh` is the counted capacity over the first count, and `time_s` the discharge's end. NaN is unknown.
    """
    pack, phases = find_phases(read_log(log) if isinstance(log, str | os.PathLike) else log, pack)
    rows, first_ah = [], None
    if pack.series is not None:
        context, collector = Context(pack), CycleCollector(pack.rated_ah)
        for phase in phases:
            context.observe(phase)
            count, soh = context.count, math.nan
            if count is not None and math.isfinite(count.sigma_ah):
                first_ah = first_ah or count.capacity_ah
                soh = count.capacity_ah / first_ah
            if cycle := collector.observe(phase):
                rows.append([cycle.end_s, soh, *cycle.features])
    if not rows:
        raise LogError(
            f"{name_of(log, 'the log')}: no discharge of 5 % or more; check --rated-ah and --series, "
            "and that the current is negative in a discharge"
        )
    columns = dict(zip(("time_s", "soh", *NAMES), np.array(rows).T, strict=True))
    return {"cycle": np.arange(1.0, len(rows) + 1), **columns}
