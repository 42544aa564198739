"""What Holt's method and ARIMA share: an even series going in, and an outlook coming out."""

from collections.abc import Callable

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.kernels.trend import Arima, Holt
from edgesoh.life.band import band_outlook
from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook
from edgesoh.samples import Floats

HORIZON = 20  # times the length of the history


def trend_outlook(
    history: History, end: float, fit: Callable[[Floats], Holt | Arima], name: str, fewest: int
) -> Outlook:
    cycle, count = history.cycle, len(history.cycle)
    if count < fewest:
        raise ModelError(
            f"{name} needs {fewest} capacities, and the history has {count}; choose another method"
        )
    span = cycle[-1] - cycle[0]
    # The usual spacing leaves most values as they were measured, where a mean spacing would smooth them all.
    steps = int(np.clip(np.round(span / np.median(np.diff(cycle))), count - 1, 4 * count))
    even = np.interp(np.linspace(cycle[0], cycle[-1], steps + 1), cycle, history.capacity_ah)
    mean, deviation = fit(even).forecast(HORIZON * steps)
    return band_outlook(history, end, cycle[-1] + span / steps * np.arange(1, len(mean) + 1), mean, deviation)
