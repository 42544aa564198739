"""Holt's method: a smoothed level and slope, carried on."""

from collections.abc import Sequence

from edgesoh.kernels.trend import Holt
from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook
from edgesoh.life.trend import trend_outlook

FEWEST_POINTS = 5  # one more than it has parameters


def forecast_by_holt(history: History, eol_ah: float, sisters: Sequence[History] = ()) -> Outlook:
    """Sisters are not used."""
    return trend_outlook(history, eol_ah, Holt, "Holt's method", FEWEST_POINTS)
