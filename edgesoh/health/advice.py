"""Says what would give an estimate, or improve the one there is."""

import math

from edgesoh.health.source import Evidence
from edgesoh.health.tracker import Belief
from edgesoh.pack import Pack
from edgesoh.phases import Phase

_NARROW = 0.04  # an interval this wide leaves little to gain
_NOTABLE_CORRECTION = 0.02


class Advice:
    def __init__(self, pack: Pack) -> None:
        # Most of an LFP cell's curve is too flat to show its state of charge.
        self._partial = (
            "a discharge to below a third" if pack.chemistry == "lfp" else "a discharge of a third and a rest"
        )
        self._since_full = False
        self._count_was_corrected = False

    def observe(self, phase: Phase, count: Evidence | None) -> None:
        self._since_full = phase.full_at_ah is not None and phase.empty_at_ah is None
        if count is not None:
            self._count_was_corrected = (
                math.hypot(*count.biases_ah.values()) > _NOTABLE_CORRECTION * count.capacity_ah
            )

    def needs(self, belief: Belief | None) -> str | None:
        if belief is not None and belief.high - belief.low <= _NARROW:
            return None
        if belief is None:
            discharge = self._partial
        elif self._count_was_corrected:
            discharge = "a discharge to empty at room temperature and the reference rate"
        else:
            discharge = "a discharge to empty"
        return discharge if self._since_full else f"a full charge, then {discharge}"
