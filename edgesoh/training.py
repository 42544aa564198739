"""From the logs of similar packs to a model."""

import logging
import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from edgesoh.errors import ModelError, PackError
from edgesoh.features.curve import Curve, whole_discharge
from edgesoh.features.window import Stretch, steady_stretch
from edgesoh.health.anchors import AnchorSource
from edgesoh.health.context import Context
from edgesoh.health.count import CountSource
from edgesoh.health.lstm import Model
from edgesoh.health.lstm.cycle_training import train_cycle
from edgesoh.health.lstm.model import INPUTS
from edgesoh.health.lstm.window_training import Life, train_window
from edgesoh.health.source import Evidence
from edgesoh.life.forecast import FEWEST_POINTS
from edgesoh.life.usage import Usage
from edgesoh.logs import read_labels, read_log
from edgesoh.logs.format import DETECT, Format, read_beside
from edgesoh.logs.log import name_of
from edgesoh.pack import Pack
from edgesoh.phases import find_phases
from edgesoh.samples import Floats, Samples

Log: TypeAlias = str | os.PathLike[str] | Samples | Iterable[Samples]
Labels: TypeAlias = str | os.PathLike[str] | tuple[ArrayLike, ArrayLike]
Progress: TypeAlias = Callable[[str, float], None]

_LABEL_REACH_S = 86400.0
_PLAUSIBLE_SOH = (0.02, 2.0)
_MOST_DOUBT = 0.03  # of the rated capacity, in a count that serves as a label
_MOST_STRAY = 0.04  # of such a count from the median of five
_LIFE_POINTS = 100
_EXAMPLES = {"window": "steady charge or discharge", "cycle": "whole, steady discharge"}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Discharge:
    start_s: float
    end_s: float
    curve: Curve
    counted_ah: float  # NaN if `count` abstained


@dataclass
class History:
    """What one log holds to learn from."""

    reference_c: float | None
    counts: list[tuple[float, float]] = field(default_factory=list)  # time_s, capacity_ah
    offers: list[tuple[float, str, Evidence]] = field(
        default_factory=list
    )  # of counts and anchors, if asked for
    ages: list[tuple[float, float]] = field(default_factory=list)  # time_s, age
    stretches: list[Stretch] = field(default_factory=list)
    discharges: list[_Discharge] = field(default_factory=list)


def train(
    logs: Sequence[Log],
    pack: Pack,
    *,
    inputs: str = "window",
    labels: Sequence[Labels] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    format: Format = DETECT,
) -> Model:
    """Train a model on `logs`, one a pack, each a path or batches of samples.

    A "window" model reads any steady stretch of a charge or discharge, and a "cycle" model whole discharges.
    Capacities come from each log's own counts, or from `labels`: for each log a `time_s,capacity_ah` file, or
    those two arrays. `progress` is called with the name of a stage and the share of it that is done.
    `format` settles what a file of labels leaves open.
    """
    if inputs not in INPUTS:
        raise ModelError(f"unknown inputs {inputs!r}; choose from {', '.join(INPUTS)}")
    if isinstance(logs, str | os.PathLike | Samples) or isinstance(labels, str | os.PathLike):
        raise ModelError("logs and labels are lists with an entry a pack; put a single one in a list")
    if labels is not None and len(labels) != len(logs):
        raise ModelError(
            f"{len(labels)} labels for {len(logs)} logs; give --labels once a log, in the same order"
        )
    check_seed(seed)
    tell = progress or (lambda _stage, _done: None)
    # Labels are read first, as they are quick to read and to find fault with.
    checks = [_read_checks(each, index, pack, format) for index, each in enumerate(labels or ())]

    cycles, windows, lives, barren = [], [], [], []
    for index, log in enumerate(logs):
        tell("reading", index / len(logs))
        name = name_of(log, f"log {index + 1}")
        history = read_history(log, name, pack, inputs)
        pack = replace(pack, reference_c=history.reference_c)  # all labels are referred to one rate
        found = history.discharges
        capacities_ah = _match(found, *checks[index]) if checks else [d.counted_ah for d in found]
        cycles.append([(d.curve, ah / pack.rated_ah) for d, ah in zip(found, capacities_ah, strict=True)])
        known = checks[index] if checks else _sound(history.counts)
        windows.append(label_stretches(history.stretches, *known, pack))
        if history.ages and (life := life_of(history.ages, *known, pack)).shape[1] >= FEWEST_POINTS:
            lives.append(life)
        if not (windows[-1] or np.isfinite(capacities_ah).any()):
            barren.append(name)
    tell("reading", 1.0)

    progress_of_training = partial(tell, "training")
    network, feed, report = (
        train_window(windows, seed, progress_of_training)
        if inputs == "window"
        else train_cycle(cycles, seed, progress_of_training)
    )
    for name in barren:
        logger.warning("%s was not used: it has no %s of known capacity", name, _EXAMPLES[inputs])
    return Model._build(network, pack, inputs, {inputs: feed, "report": report}, lives)


def check_seed(seed: int) -> None:
    if seed < 0:
        raise ModelError(f"the seed (--seed) must be 0 or more, not {seed}")


def warn_of_own_estimates(path: str | os.PathLike[str]) -> None:
    """What `export` prints has the columns of a file of labels."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                header = file.readline(4096)
            if b"soh_low" in header and b"rests_on" in header:
                logger.warning(
                    "%s holds edgesoh's own estimates, so the model will learn their errors and its stated error "
                    "will leave them out; give measured capacities, or use 'edgesoh train --store'",
                    path,
                )


def read_history(log: Log, name: str, pack: Pack, inputs: str, *, with_anchors: bool = False) -> History:
    batches = (
        read_log(log) if isinstance(log, str | os.PathLike) else [log] if isinstance(log, Samples) else log
    )
    history = History(pack.reference_c)
    try:
        pack, phases = find_phases(batches, pack)
        if pack.series is None:  # the log is empty
            return history
        context = Context(pack)
        counter, usage = CountSource(context), Usage(pack.rated_ah)
        anchors = AnchorSource(context) if with_anchors else None
        for phase in phases:
            context.observe(phase)
            usage.observe(phase)
            history.ages.append((phase.end_s, usage.age(phase.end_s)))
            counted = counter.observe(phase)
            if anchors:
                offers = {counter.name: counted, anchors.name: anchors.observe(phase)}
                history.offers += [
                    (phase.end_s, source, offer)
                    for source, offer in offers.items()
                    if offer and math.isfinite(offer.sigma_ah)
                ]
            if (
                counted
                and math.hypot(counted.sigma_ah, *counted.biases_ah.values()) <= _MOST_DOUBT * pack.rated_ah
            ):
                history.counts.append((phase.end_s, counted.capacity_ah))
            if inputs == "window" and (stretch := steady_stretch(phase, pack)):
                history.stretches.append(stretch)
            if inputs == "cycle" and (curve := whole_discharge(phase, pack.rated_ah)):
                counted_ah = counted.capacity_ah if counted else math.nan
                history.discharges.append(_Discharge(phase.start_s, phase.end_s, curve, counted_ah))
    except PackError as error:
        raise PackError(f"{name}: {error}") from None
    history.reference_c = context.conditions.reference_c
    return history


def _sound(counts: Sequence[tuple[float, float]]) -> tuple[Floats, Floats]:
    """The times and capacities of the counts that agree with their neighbours."""
    time_s, capacity_ah = np.reshape(counts, (-1, 2)).T
    if len(counts) < 5:
        return time_s, capacity_ah
    usual_ah = np.median(sliding_window_view(np.pad(capacity_ah, 2, mode="reflect"), 5), axis=1)
    sound = np.abs(capacity_ah / usual_ah - 1) <= _MOST_STRAY
    return time_s[sound], capacity_ah[sound]


def label_stretches(stretches: Sequence[Stretch], time_s: Floats, capacity_ah: Floats, pack: Pack) -> Life:
    """Each stretch within a day of the labels' span, with ln SoH from a line between the labels around it."""
    return [
        (stretch, math.log(np.interp(stretch.end_s, time_s, capacity_ah) / pack.rated_ah))
        for stretch in stretches
        if time_s.size and time_s[0] - _LABEL_REACH_S <= stretch.end_s <= time_s[-1] + _LABEL_REACH_S
    ]


def life_of(ages: Sequence[tuple[float, float]], time_s: Floats, capacity_ah: Floats, pack: Pack) -> Floats:
    """A pack's SoH against its age, in two rows, for the forecasts of packs like it."""
    log_s, log_age = np.transpose(ages)
    age, first = np.unique(np.interp(time_s, log_s, log_age).round(3), return_index=True)
    points = np.column_stack([age, capacity_ah[first] / pack.rated_ah])
    runs = np.array_split(points, min(len(points), _LIFE_POINTS)) if len(points) else []
    return np.reshape([np.median(run, axis=0) for run in runs], (-1, 2)).T


def _read_checks(labels: Labels, index: int, pack: Pack, format: Format) -> tuple[Floats, Floats]:
    """Times and capacities, in time order."""
    name = name_of(labels, f"labels {index + 1}")
    if isinstance(labels, str | os.PathLike):
        warn_of_own_estimates(labels)
    columns = read_beside(read_labels, labels, format) if isinstance(labels, str | os.PathLike) else labels
    try:
        time_s, capacity_ah = np.column_stack(list(columns)).astype(np.float64).T
    except (TypeError, ValueError):
        raise ModelError(
            f"{name}: give two arrays of numbers of one length, time_s and capacity_ah"
        ) from None
    if not time_s.size or not np.isfinite(time_s).all():
        raise ModelError(f"{name}: empty, or a time is missing; give a time_s for each capacity_ah")
    least, most = _PLAUSIBLE_SOH
    for ah in capacity_ah:
        if not least <= ah / pack.rated_ah <= most:
            raise ModelError(
                f"{name}: {ah:g} Ah cannot be a {pack.rated_ah:g} Ah pack; check the unit and --rated-ah"
            )
    order = np.argsort(time_s, kind="stable")
    return time_s[order], capacity_ah[order]


def _match(discharges: Sequence[_Discharge], time_s: Floats, capacity_ah: Floats) -> list[float]:
    """Each discharge's capacity: its own label, or a line between the labels around it, or NaN.

    A label is a discharge's own if it falls within it, or within the day after it and before the next one.
    """
    matched = []
    for index, discharge in enumerate(discharges):
        next_s = discharges[index + 1].start_s if index + 1 < len(discharges) else math.inf
        own = (time_s >= discharge.start_s) & (time_s < min(next_s, discharge.end_s + _LABEL_REACH_S))
        if own.any():
            matched.append(float(capacity_ah[own][np.argmin(np.abs(time_s[own] - discharge.end_s))]))
        else:
            matched.append(
                float(np.interp(discharge.end_s, time_s, capacity_ah, left=math.nan, right=math.nan))
            )
    return matched
