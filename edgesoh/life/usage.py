"""How much a pack has been used, and how hard of late."""

import math

from edgesoh.phases import Kind, Phase

_DAY_S = 86400.0
_AGE_A_DAY = 0.1  # a pack that stands idle ages too
_RECENT_DAYS = 90.0
# A longer silence is more likely a clock that was set, as when a gateway starts in 1970.
LONGEST_SILENCE_S = 365 * _DAY_S


class Usage:
    def __init__(self, rated_ah: float) -> None:
        self._rated_ah = rated_ah
        self.cycles = 0.0  # equivalent full ones; what happens in a gap is not counted
        self._first_s = self._last_s = math.nan
        self._recent_cycles = self._recent_days = 0.0

    def observe(self, phase: Phase) -> None:
        if math.isnan(self._first_s):
            self._first_s = self._last_s = phase.start_s
        self._first_s += self._skipped_s(phase.end_s)
        days = max(phase.end_s - self._last_s, 0.0) / _DAY_S
        cycles = 0.0 if phase.kind is Kind.REST else abs(phase.net_ah) / (2 * self._rated_ah)
        kept = math.exp(-days / _RECENT_DAYS)
        self._recent_cycles = kept * self._recent_cycles + cycles
        self._recent_days = kept * self._recent_days + _RECENT_DAYS * (1 - kept)
        self.cycles += cycles
        self._last_s = phase.end_s

    def age(self, time_s: float) -> float:
        """The clock that histories run on: cycles, plus a little for each day."""
        return self.cycles + _AGE_A_DAY * (time_s - self._first_s - self._skipped_s(time_s)) / _DAY_S

    def ahead(self, age: float) -> tuple[float, float]:
        """The cycles and the days that add this much age at the recent usage."""
        a_day = self._recent_cycles / self._recent_days if self._recent_days else 0.0
        days = age / (a_day + _AGE_A_DAY)
        return days * a_day, days

    def _skipped_s(self, time_s: float) -> float:
        return max(time_s - self._last_s - LONGEST_SILENCE_S, 0.0)
