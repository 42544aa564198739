"""The default method: the pack's own shape, and as much of its sisters' precedent as applies to it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgesoh.life.curves import PATH_POINTS, crossings, interval_means, present_ah, running_median
from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook
from edgesoh.life.precedent import SOFTENING, Precedent, regress
from edgesoh.life.shapes import remaining_by_shape
from edgesoh.life.sisters import Z_90, forecast_by_sisters
from edgesoh.samples import Floats

HORIZON_SPANS = 60.0  # how far a history is trusted to see, in lengths of itself
LEAST_LIVED = 0.5  # the share of its life after which an unfinished sister teaches something
STRANGE_SD = 0.7  # at this error of the regression, the pack's own shape counts as much
WORN = 0.15  # a start this far down its sisters' fade may be that of a pack with a past
MATCHING_SISTERS = 3.0  # with this many, matching counts as much as regression
OWN_SISTERS = 0.5  # the pack's own shape is worth this many
T_90 = 1.75  # the errors' tails are heavier than a Gaussian's


def forecast_by_blend(history: History, eol_ah: float, sisters: Sequence[History]) -> Outlook:
    remaining = remaining_by_shape(history, eol_ah)
    horizon = HORIZON_SPANS * float(np.ptp(history.cycle))
    precedents = [found for sister in sisters if (found := _precedent(sister, eol_ah))]
    if any(each.history.cycle[-1] >= LEAST_LIVED * each.life for each in precedents):
        remaining = _with_precedents(history, eol_ah, precedents, remaining)
        horizon = max(horizon, 3 * max(each.life for each in precedents))
    ahead = np.linspace(0, min(remaining[2], horizon), PATH_POINTS + 1)[1:]
    # The low end is a promise of at least so much, which holds at the horizon too.
    low, rul, high = min(remaining[0], horizon), *np.where(remaining[1:] > horizon, np.inf, remaining[1:])
    paths = _paths(history, eol_ah, np.minimum(remaining, 10 * horizon), ahead)
    return Outlook(float(low), float(rul), float(high), history.cycle[-1] + ahead, paths)


def _precedent(sister: History, eol_ah: float) -> Precedent | None:
    smooth = running_median(sister.capacity_ah)
    peak = int(smooth.argmax())
    if smooth[peak] <= eol_ah:
        return None
    life = float(crossings(sister.cycle[peak:], smooth[None, peak:], eol_ah)[0])
    if np.isfinite(life):
        return Precedent(sister, life, 0.0)
    low, life, high = sister.cycle[-1] + remaining_by_shape(sister, eol_ah)
    return Precedent(sister, life, float(np.log(high / low)) / (2 * Z_90)) if np.isfinite(high) else None


def _with_precedents(history: History, eol_ah: float, precedents: list[Precedent], alone: Floats) -> Floats:
    readings = [
        (each, *regress(each, eol_ah, precedents)) for each in _possible_ages(history, eol_ah, precedents)
    ]
    history, mean, sd = min(readings, key=lambda reading: reading[2])
    age = history.cycle[-1]
    if finished := [each.history for each in precedents if not each.life_sd]:
        matched = forecast_by_sisters(history, eol_ah, finished).rul
        if np.isfinite(matched):
            mean += (np.log(matched / age + SOFTENING) - mean) * _matching_weight(len(finished))
    by_precedent = mean + T_90 * sd * np.array([-1.0, 0.0, 1.0])
    # Sisters say less when they are few, when the pack is unlike them, and once it has outlived them all.
    outlived = 1 - (max(each.life for each in precedents) / age) ** 2
    own = max(OWN_SISTERS / (OWN_SISTERS + len(precedents)), 1 / (1 + (STRANGE_SD / sd) ** 4), outlived)
    by_shape = np.log(alone / age + SOFTENING)
    by_shape = np.where(np.isfinite(by_shape), by_shape, np.maximum(by_precedent, by_shape[0]))
    blended = (1 - own) * by_precedent + own * by_shape
    # Where the two flatly disagree, either may be right.
    if blended[2] < by_shape[0] or blended[0] > by_shape[2]:
        blended[[0, 2]] = min(blended[0], by_shape[1]), max(blended[2], by_shape[1])
    # Softening lets the regression fall below zero in the last few cycles, where the pack's own slope is sure.
    return np.asarray(
        np.maximum(age * (np.exp(blended) - SOFTENING), np.minimum(alone, 0.02 * age) * [0, 0.5, 1])
    )


def _matching_weight(sisters: int) -> float:
    return min(0.5, MATCHING_SISTERS / (MATCHING_SISTERS + sisters))


def _possible_ages(history: History, eol_ah: float, precedents: list[Precedent]) -> list[History]:
    """The history as it is; and, if it starts low, as that of a pack whose count began late in its life."""
    highest = float(running_median(history.capacity_ah).max())
    new = float(np.median([each.history.capacity_ah.max() for each in precedents]))
    if highest > new - WORN * (new - eol_ah):
        return [history]
    ages = [
        sister.cycle[np.flatnonzero(above)[-1]]
        for sister in (each.history for each in precedents)
        if (above := running_median(sister.capacity_ah) > highest).any()
    ]
    uncounted = float(np.median(ages)) - history.cycle[0] if ages else 0.0
    return [history, replace(history, cycle=history.cycle + uncounted)] if uncounted > 0 else [history]


def _paths(history: History, eol_ah: float, remaining: Floats, ahead: Floats) -> Floats:
    """For each percentile, a curve that sets off at the recent slope and bends to end when that says."""
    now_ah, last, window = present_ah(history), history.cycle[-1], np.ptp(history.cycle) / 8
    earlier, later = interval_means(history, last - window * np.array([2.0, 1.0, 0.0]))
    left_ah, ends = now_ah - eol_ah, np.maximum(remaining, 1e-6 * ahead[-1])
    straight = np.clip((earlier - later) / window * ends / left_ah, 0, 1)
    x = ahead[:, None] / ends
    # Past the end, the slope there goes on.
    lost = straight * x + (1 - straight) * np.where(x < 1, x**3, 3 * x - 2)
    return np.asarray(np.sort(np.maximum(now_ah - left_ah * lost, 0), axis=1))
