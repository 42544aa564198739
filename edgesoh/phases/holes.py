"""What a hole, a run of missing samples whose net charge is known, does to the phases around it."""

from enum import Enum, auto

import numpy as np

from edgesoh.pack import Pack, series_of
from edgesoh.phases.limits import CUT_OFF_SLACK_V, START_SHARE
from edgesoh.phases.phase import Hole
from edgesoh.samples import CURRENT, FIRST_CELL, VOLTAGE, Floats

SHORT_S = 120.0  # the screen takes no shorter silence for a gap
# A hole may hide a charge, and what a charge loses is not in the net. Lead-acid loses much.
_LONGEST_S, _LONGEST_LEAD_ACID_S = 6 * 3600.0, 3600.0
_MOST_SHARE = 1.2  # of the rated capacity


class Crossing(Enum):
    WITHIN = auto()  # the phase goes on
    BETWEEN = auto()  # the phase ends, and only the charge is carried over
    GAP = auto()  # nothing is carried over


def crossing(hole: Hole, before: Floats, after: Floats, pack: Pack) -> Crossing:
    """For a hole between these two rows."""
    longest_s = _LONGEST_LEAD_ACID_S if pack.chemistry == "lead-acid" else _LONGEST_S
    if hole.duration_s > longest_s or abs(hole.net_ah) > _MOST_SHARE * pack.rated_ah:
        return Crossing.GAP
    notable_ah = START_SHARE * pack.rated_ah
    expected_ah = (before[CURRENT] + after[CURRENT]) * hole.duration_s / 7200
    lowest_v = np.fmin.reduce(after[FIRST_CELL:], initial=after[VOLTAGE] / series_of(pack))
    hides_empty = lowest_v <= pack.empty_v + CUT_OFF_SLACK_V and -hole.net_ah > notable_ah
    if hole.duration_s > SHORT_S or abs(hole.net_ah - expected_ah) > notable_ah or hides_empty:
        return Crossing.BETWEEN
    return Crossing.WITHIN
