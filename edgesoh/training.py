"""From the logs of similar packs to a model."""

import logging
import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edgesoh.errors import ModelError, PackError
from edgesoh.features.curve import Curve, whole_discharge
from edgesoh.health.context import Context
from edgesoh.health.count import CountSource
from edgesoh.health.lstm import Model
from edgesoh.health.lstm.cycle_training import train_cycle
from edgesoh.logs import read_labels, read_log
from edgesoh.pack import Pack
from edgesoh.phases import find_phases
from edgesoh.samples import Floats, Samples

INPUTS = ("cycle",)

Log: TypeAlias = str | os.PathLike[str] | Samples | Iterable[Samples]
Labels: TypeAlias = str | os.PathLike[str] | tuple[ArrayLike, ArrayLike]
Progress: TypeAlias = Callable[[str, float], None]

_LABEL_REACH_S = 86400.0
_PLAUSIBLE_SOH = (0.02, 2.0)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Discharge:
    start_s: float
    end_s: float
    curve: Curve
    counted_ah: float  # NaN if `count` abstained


def train(
    logs: Sequence[Log],
    pack: Pack,
    *,
    inputs: str,
    labels: Sequence[Labels] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Model:
    """Train a model on `logs`, one a pack, each a path or batches of samples.

    Capacities come from each log's own counts, or from `labels`: for each log a `time_s,capacity_ah` file, or
    those two arrays. `progress` is called with the name of a stage and the share of it that is done.
    """
    if inputs not in INPUTS:
        raise ModelError(f"unknown inputs {inputs!r}; choose from {', '.join(INPUTS)}")
    if isinstance(logs, str | os.PathLike | Samples) or isinstance(labels, str | os.PathLike):
        raise ModelError("logs and labels are lists with an entry a pack; put a single one in a list")
    if labels is not None and len(labels) != len(logs):
        raise ModelError(
            f"{len(labels)} labels for {len(logs)} logs; give --labels once a log, in the same order"
        )
    if seed < 0:
        raise ModelError(f"the seed (--seed) must be 0 or more, not {seed}")
    tell = progress or (lambda _stage, _done: None)
    # Labels are read first, as they are quick to read and to find fault with.
    checks = [_read_checks(each, index, pack) for index, each in enumerate(labels or ())]

    packs, barren = [], []
    for index, log in enumerate(logs):
        tell("reading", index / len(logs))
        name = _name(log, f"log {index + 1}")
        discharges = _whole_discharges(log, name, pack)
        capacities_ah = _match(discharges, *checks[index]) if checks else [d.counted_ah for d in discharges]
        packs.append([(d.curve, ah / pack.rated_ah) for d, ah in zip(discharges, capacities_ah, strict=True)])
        if not np.isfinite(capacities_ah).any():
            barren.append(name)
    tell("reading", 1.0)

    network, cycle, report = train_cycle(packs, seed, lambda done: tell("training", done))
    for name in barren:
        logger.warning("%s was not used: it has no whole, steady discharge of known capacity", name)
    return Model._build(network, pack, inputs, {"cycle": cycle, "report": report})


def _name(given: object, otherwise: str) -> str:
    return str(given) if isinstance(given, str | os.PathLike) else otherwise


def _whole_discharges(log: Log, name: str, pack: Pack) -> list[_Discharge]:
    batches = (
        read_log(log) if isinstance(log, str | os.PathLike) else [log] if isinstance(log, Samples) else log
    )
    discharges = []
    try:
        pack, phases = find_phases(batches, pack)
        context = Context(pack)
        counter = CountSource(context)
        for phase in phases:
            context.observe(phase)
            counted = counter.observe(phase)
            if curve := whole_discharge(phase, pack.rated_ah):
                counted_ah = counted.capacity_ah if counted else math.nan
                discharges.append(_Discharge(phase.start_s, phase.end_s, curve, counted_ah))
    except PackError as error:
        raise PackError(f"{name}: {error}") from None
    return discharges


def _read_checks(labels: Labels, index: int, pack: Pack) -> tuple[Floats, Floats]:
    """Times and capacities, in time order."""
    name = _name(labels, f"labels {index + 1}")
    columns = read_labels(labels) if isinstance(labels, str | os.PathLike) else labels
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
