"""From a forecast with Gaussian errors to an outlook."""

import math

import numpy as np

from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook
from edgesoh.samples import Floats

QUANTILES = np.array([-1.6448536269514722, 0.0, 1.6448536269514722])  # 5, 50 and 95 % of a Gaussian
PLOTTED = 100


def band_outlook(history: History, end: float, cycles: Floats, mean: Floats, deviation: Floats) -> Outlook:
    """When the mean and the edges of its 90 % band reach `end`.

    A series that starts below `end`, as resistance does, reaches it by rising.
    """
    band = mean[:, None] + deviation[:, None] * QUANTILES
    side = 1.0 if np.median(history.capacity_ah[:5]) >= end else -1.0
    ahead = cycles - history.cycle[-1]
    low, rul, high = sorted(_first_zero(ahead, side * (edge - end)) for edge in band.T)
    shown = np.searchsorted(ahead, 1.2 * min(high, 2 * rul))
    rows = np.unique(np.linspace(0, np.clip(shown, 1, len(cycles) - 1), PLOTTED).astype(int))
    return Outlook(low, rul, high, cycles[rows], band[rows])


def _first_zero(ahead: Floats, margin: Floats) -> float:
    reached = np.flatnonzero(margin <= 0)
    if not len(reached):
        return math.inf
    at = reached[0]
    if at == 0:
        return float(ahead[0])
    return float(np.interp(0.0, margin[[at, at - 1]], ahead[[at, at - 1]]))
