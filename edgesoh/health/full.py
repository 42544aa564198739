"""The point of a phase at which the pack was full."""

from typing import NamedTuple

import numpy as np

from edgesoh.pack import Pack, charged_v
from edgesoh.phases import Kind, Phase

_SIGMA = 0.004
_SAME_V = 0.005
# LFP counts as full from 3.44 V, though a little more goes in above that.
_LFP_TOP_V, _LFP_TOP_DEPTH = (3.44, 3.5, 3.6), (0.018, 0.01, 0.0)


class Full(NamedTuple):
    point: int
    depth: float  # how far short of full it still was, as a share of the capacity
    sigma: float


def full_in(phase: Phase, pack: Pack) -> Full | None:
    if not phase.reached_full or phase.full_at_ah is None:
        return None
    if phase.kind is Kind.DISCHARGE:
        return Full(0, 0.0, 2 * _SIGMA) if phase.after_gap else None
    if pack.chemistry == "lfp":
        highest_v = np.fmax(np.fmax.reduce(phase.cell_voltages_v, axis=1, initial=0.0), phase.mean_cell_v)
        if highest_v.max() >= charged_v(pack):
            point = int(np.flatnonzero(highest_v >= highest_v.max() - _SAME_V)[-1])
            at_top, at_limit = np.interp([highest_v[point], pack.full_v], _LFP_TOP_V, _LFP_TOP_DEPTH)
            depth = max(float(at_top - at_limit), 0.0)
            return Full(point, depth, _SIGMA + 0.2 * depth)
        if not phase.after_gap and phase.kind is Kind.REST:
            return None  # the charge before it told more
    depth = max(phase.full_at_ah - float(phase.charge_ah[-1]), 0.0) / pack.rated_ah
    return Full(len(phase.time_s) - 1, depth, _SIGMA)
