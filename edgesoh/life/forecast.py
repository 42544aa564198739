"""Remaining life from a history of capacities, by any method."""

import logging
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from numbers import Real

import numpy as np

from edgesoh.errors import ModelError, PackError
from edgesoh.life.arima import checked_order, forecast_by_arima
from edgesoh.life.cleaning import HistoryLike, gather, name_of
from edgesoh.life.curves import present_ah
from edgesoh.life.history import History
from edgesoh.life.methods import DEFAULT, METHODS
from edgesoh.logs.format import DETECT, Format
from edgesoh.samples import Floats

log = logging.getLogger(__name__)

FEWEST_POINTS = 5
PLAUSIBLE_EOL = (0.02, 2.0)  # as shares of the highest capacity; outside them the unit must be wrong


@dataclass(frozen=True, slots=True, eq=False)
class Forecast:
    """Cycles from the history's last to end of life, with a 90 % interval. None is beyond the horizon."""

    rul_cycles: float | None
    rul_low: float | None
    rul_high: float | None
    method: str
    reason: str | None  # why `rul_cycles` is None or 0
    last_cycle: float
    capacity_ah: float  # at the last cycle, smoothed
    path_cycle: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    # A row for each of `path_cycle`: the interval's low end, the median and its high end.
    path_ah: Floats = field(default_factory=lambda: np.empty((0, 3)), repr=False)

    def to_dict(self) -> dict[str, object]:
        """The JSON form, which leaves out the path."""
        lives = {"rul_cycles": self.rul_cycles, "rul_low": self.rul_low, "rul_high": self.rul_high}
        return {key: None if value is None else round(value, 2) for key, value in lives.items()} | {
            "method": self.method,
            "reason": self.reason,
            "last_cycle": self.last_cycle,
            "capacity_ah": float(f"{self.capacity_ah:.6g}"),
        }


def forecast(
    history: HistoryLike,
    eol_ah: float,
    *,
    like: Iterable[HistoryLike] = (),
    method: str = DEFAULT,
    order: tuple[int, int, int] | None = None,
    format: Format = DETECT,
) -> Forecast:
    """When will the capacity fall to `eol_ah`?

    A history is the path of a `cycle,capacity_ah` file, or those two arrays. `like` holds the histories of
    similar packs; the pack's own is ignored there. `order` is (p, d, q) for the method "arima".
    """
    if method not in METHODS:
        raise ModelError(f"there is no forecasting method {method!r}; choose from {', '.join(METHODS)}")
    chosen = METHODS[method]
    if order is not None:
        if method != "arima":
            raise ModelError(f"the method {method} takes no order; leave it out, or choose the method arima")
        chosen = partial(forecast_by_arima, order=checked_order(order))
    if not isinstance(eol_ah, Real) or not 0 < eol_ah < math.inf:
        raise PackError(f"the capacity at end of life must be a number above 0 Ah, not {eol_ah!r}")
    given = [like] if isinstance(like, str | os.PathLike | History) else list(like)
    pack, sisters = gather(history, given, format)
    highest = float(pack.capacity_ah.max())
    if not PLAUSIBLE_EOL[0] <= eol_ah / highest <= PLAUSIBLE_EOL[1]:
        raise PackError(
            f"{name_of(history)}: an end of life at {eol_ah:g} Ah does not suit a pack of {highest:.4g} Ah; "
            f"give it in Ah, such as {0.8 * highest:.3g} for 80 %"
        )
    last, now_ah = float(pack.cycle[-1]), present_ah(pack)
    if now_ah <= eol_ah:
        reason = f"its {now_ah:.4g} Ah is already at or below the end of life of {eol_ah:g} Ah"
        return Forecast(0.0, 0.0, 0.0, method, reason, last, now_ah)
    if len(pack.cycle) < FEWEST_POINTS:
        reason = f"the history is too short: it needs {FEWEST_POINTS} capacities, and has {len(pack.cycle)}"
        return Forecast(None, None, None, method, reason, last, now_ah)
    useful = [
        sister
        for index, (sister, source) in enumerate(zip(sisters, given, strict=True))
        if _teaches(sister, pack, name_of(source, f"like[{index}]"))
    ]
    outlook = chosen(pack, float(eol_ah), useful)
    rul, low, high = (
        max(float(value), 0.0) if math.isfinite(value) else None
        for value in (outlook.rul, outlook.rul_low, outlook.rul_high)
    )
    why = "it has faded too little so far to put a date on its end" if rul is None else None
    return Forecast(rul, low, high, method, why, last, now_ah, outlook.cycle, outlook.capacity_ah)


def _teaches(sister: History, pack: History, name: str) -> bool:
    if len(sister.cycle) < FEWEST_POINTS:
        log.warning("%s: left out, as a sister needs at least %d capacities", name, FEWEST_POINTS)
        return False
    # A pattern such as *.csv takes in the pack's own file.
    return not (
        np.array_equal(sister.cycle, pack.cycle) and np.array_equal(sister.capacity_ah, pack.capacity_ah)
    )
