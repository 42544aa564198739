"""Estimates against the truth. Errors are in points: per cent of the rated capacity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgesoh import Estimate
from edgesoh.samples import Floats

_UNKNOWN = (1.0, 1.0, 1.0)  # with no estimate, a user would take the pack for new


class Score(NamedTuple):
    rmse: float
    covered: float  # per cent of the truths that lie within the interval
    half_width: float


def rmse(errors: Floats) -> float:
    """Of the errors that are not NaN."""
    given = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(given**2))) if given.size else np.nan


def in_force(estimates: Sequence[Estimate], times_s: Floats) -> Floats:
    """Rows of low, SoH and high, from the last estimate made by each time; NaN if there is none."""
    table = np.array([(None, None, None), *((e.soh_low, e.soh, e.soh_high) for e in estimates)], dtype=float)
    return table[np.searchsorted([each.time_s for each in estimates], times_s, side="right")]


def score(estimates: Sequence[Estimate], times_s: Floats, true_soh: Floats) -> Score:
    found = in_force(estimates, times_s)
    low, soh, high = np.where(np.isnan(found), _UNKNOWN, found).T
    covered = (low <= true_soh) & (true_soh <= high)
    return Score(100 * rmse(soh - true_soh), 100 * float(covered.mean()), 50 * float(np.mean(high - low)))


def offers(estimates: Sequence[Estimate], source: str, starts_s: Floats, ends_s: Floats) -> Floats:
    """The last capacity that `source` offered in each span, after its start and by its end; NaN if none."""
    made = [(each.time_s, each.sources[source]) for each in estimates if source in each.sources]
    time_s, capacity_ah = np.transpose([(-np.inf, np.nan), *made])
    last = np.searchsorted(time_s, ends_s, side="right") - 1
    return np.where(time_s[last] > starts_s, capacity_ah[last], np.nan)
