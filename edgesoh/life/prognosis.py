"""Remaining life for the engine: keeps a bounded history of the estimate, and forecasts from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgesoh.errors import EdgesohError
from edgesoh.health.tracker import Belief
from edgesoh.life.forecast import FEWEST_POINTS, forecast
from edgesoh.life.history import History
from edgesoh.life.usage import Usage
from edgesoh.samples import Floats

_MOST_POINTS = 128
_FIRST_SPACING = 0.5  # of age
_LEAST_AGE = 10.0
_VAGUE, _VAGUER = 0.08, 3.0  # a half-width, and a factor on the present one, that rule a point out
# A forecast is counted down until the history has grown by this factor, the estimate has moved this far,
# or this share of the life that it gave has gone by.
_STALE_GROWTH, _STALE_SOH, _STALE_SHARE = 1.1, 0.015, 0.3
_RENEWED = 0.08  # no rest recovers this much, beyond the doubt of both estimates
_STEP = 0.03  # the estimate is this far from where the forecast starts only after a sudden change


class Remaining(NamedTuple):
    """Age still to come. None is beyond the horizon; if all are, it is too early to say."""

    low: float | None = None
    middle: float | None = None
    high: float | None = None


@dataclass(frozen=True, slots=True)
class _Made:
    age: float
    soh: float
    remaining: Remaining

    def is_stale(self, age: float, soh: float) -> bool:
        used_up = (age - self.age) / (self.remaining.middle or math.inf)
        return age > _STALE_GROWTH * self.age or abs(soh - self.soh) > _STALE_SOH or used_up > _STALE_SHARE


class Prognosis:
    """Histories hold SoH against `Usage.age`."""

    def __init__(self, usage: Usage, eol_soh: float, sisters: Sequence[History]) -> None:
        self._usage, self._eol_soh, self._sisters = usage, eol_soh, list(sisters)
        self._points: Floats = np.empty((0, 3))  # age, SoH, half-width
        self._spacing = _FIRST_SPACING
        self._made: _Made | None = None
        self._new_at_age = 0.0

    def note(self, time_s: float, belief: Belief) -> None:
        """Take the estimate that follows new evidence."""
        self._forget_if_risen(time_s, belief)
        age = self._age(time_s)
        # The newest point is always the present one; it stays once it is far enough from the one before.
        if len(self._points) > 1 and self._points[-1, 0] - self._points[-2, 0] < self._spacing:
            self._points = self._points[:-1]
        self._points = np.vstack([self._points, (age, belief.soh, (belief.high - belief.low) / 2)])
        if len(self._points) > _MOST_POINTS:
            self._points, self._spacing = self._points[::2], 2 * self._spacing
        if self._made is None or self._made.is_stale(age, belief.soh):
            self._made = self._forecast()

    def remake(self, sisters: Sequence[History] | None = None) -> None:
        """Forecast again now, with these sisters if any are given."""
        if sisters is not None:
            self._sisters = list(sisters)
        self._made = self._forecast() if len(self._points) else None

    def remaining(self, time_s: float, belief: Belief | None) -> Remaining:
        if belief is not None and belief.high <= self._eol_soh:
            return Remaining(0.0, 0.0, 0.0)
        if belief is None or self._made is None:
            return Remaining()
        since = self._age(time_s) - self._made.age
        low, middle, high = (None if age is None else max(age - since, 0.0) for age in self._made.remaining)
        if belief.low <= self._eol_soh:
            low = 0.0
        if belief.soh <= self._eol_soh:
            middle = 0.0
        # The pack may not have ended, so neither may the countdown.
        return Remaining(
            low, middle, None if high is None else max(high, (self._made.remaining.high or 0) / 4)
        )

    def _forget_if_risen(self, time_s: float, belief: Belief) -> None:
        """Health that comes back after a while was misread. After most of a life, this is another pack."""
        shortfall = belief.low - self._points[:, 1] - self._points[:, 2]
        if not np.any(shortfall > _RENEWED):
            return
        first = int(np.argmax(shortfall > 0))
        if self._points[first, 0] < self._age(time_s) / 2:
            first, self._spacing, self._new_at_age = 0, _FIRST_SPACING, self._usage.age(time_s)
        self._points, self._made = self._points[:first], None

    def _age(self, time_s: float) -> float:
        return self._usage.age(time_s) - self._new_at_age

    def _forecast(self) -> _Made | None:
        age, soh, doubt = self._points[-1].tolist()
        ages, sohs, _ = self._points[self._points[:, 2] <= min(_VAGUE, _VAGUER * doubt)].T
        if doubt > _VAGUE or len(ages) < FEWEST_POINTS or np.ptp(ages) < _LEAST_AGE:
            return None
        ahead = Remaining(0.0, 0.0, 0.0)
        if soh > self._eol_soh:
            try:
                made = forecast(History(ages, sohs), self._eol_soh, like=self._sisters)
            except EdgesohError:  # as from a rating in the wrong unit, which has its own warning
                return _Made(age, soh, Remaining())
            if abs(made.capacity_ah - soh) > max(_STEP, doubt):
                return None  # it took the newest points for outliers; a few more will show the new level
            ahead = Remaining(made.rul_low, made.rul_cycles, made.rul_high)
        low, middle, high = ahead
        if middle is None:
            return _Made(age, soh, Remaining(low))
        # The history is one smooth estimate, which may be wrong as a whole: that moves the end at the pace of fade.
        pace = max((sohs.max() - soh) / np.ptp(ages), (soh - self._eol_soh) / middle if middle else 0.0)
        shift = doubt / pace if pace > 0 else math.inf
        latest = math.inf if high is None else middle + math.hypot(high - middle, shift)
        earliest = max(middle - math.hypot(middle - (low or 0.0), shift), 0.0)
        return _Made(age, soh, Remaining(earliest, middle, latest if math.isfinite(latest) else None))
