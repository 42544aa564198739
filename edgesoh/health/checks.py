"""Notices when the samples contradict the pack's description."""

import math

import numpy as np

from edgesoh.features.arrays import deviation, mean
from edgesoh.health.context import Context
from edgesoh.health.tracker import Belief
from edgesoh.pack import CHEMISTRIES, series_of
from edgesoh.phases import Kind, Phase

_MEMORY = 0.9  # for each phase that has a say, so that a warning ends when the fault is mended
_LEAST_DEPTH = 0.1  # of the rated capacity
_LEAST_MOVE_V = 0.02
_LEAST_STEP_V = (
    0.001  # a charger that holds the voltage steps the current too, which says nothing of its sign
)
_IDLE_SWING_V, _IDLE_DEPTH = 0.15, 0.02  # no rest moves a cell this far both ways
_MOST_SOH, _LEAST_FIRST_SOH = 1.3, 0.5
_MOST_DEPTH = 1.6  # lead-acid at a low rate, or being overcharged, comes close


class Checks:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._agreeing = self._opposing = 0.0
        self._depth = self._depth_v = 0.0
        self._deepest_ah = 0.0
        self._highest_soh = 0.0
        self._worked = False  # a charge or discharge has been seen
        self._idle_range_v = math.inf, -math.inf  # since the last gap
        self._idle_rise_v = self._idle_fall_v = 0.0

    @property
    def sign_reversed(self) -> bool:
        return self._opposing > 1.5 and self._opposing > 3 * self._agreeing

    def observe(self, phase: Phase) -> None:
        rated_ah = self._context.pack.rated_ah
        if steps := phase.steps:
            step_v = steps.pack_ohm * math.sqrt(steps.weight_a2 / steps.count) / series_of(self._context.pack)
            if abs(step_v) >= _LEAST_STEP_V:
                self._vote(step_v > 0, min(steps.count, 2))
        depth = abs(phase.net_ah) / rated_ah
        self._worked |= phase.kind is not Kind.REST and depth >= _IDLE_DEPTH
        if not self._worked:
            self._follow_idle(phase)
        if phase.kind is Kind.REST or depth < _LEAST_DEPTH:
            return
        moved_v = float(phase.mean_cell_v[-1] - phase.mean_cell_v[0])
        if abs(moved_v) > _LEAST_MOVE_V and deviation(phase.current_a) < 0.5 * abs(mean(phase.current_a)):
            self._vote(moved_v * phase.net_ah > 0, 1)
        if phase.kind is not Kind.DISCHARGE:
            return
        self._deepest_ah = max(self._deepest_ah, -phase.net_ah)
        # In the cold or under a heavy load, the voltage says little about the number of cells.
        if not np.fmin.reduce(phase.temperature_c) < 15 and mean(np.abs(phase.current_a)) < 1.2 * rated_ah:
            cell_ohm = (self._context.resistance.ohm or 0.0) / series_of(self._context.pack)
            unloaded_v = phase.mean_cell_v - cell_ohm * phase.current_a
            steps_ah = np.abs(phase.charge_ah[1:] - phase.charge_ah[:-1])
            mean_v = float(steps_ah.dot(unloaded_v[1:]) / np.add.reduce(steps_ah))
            self._depth = _MEMORY * self._depth + depth
            self._depth_v = _MEMORY * self._depth_v + depth * mean_v

    def warnings(self, belief: Belief | None) -> dict[str, str]:
        found = {"current_sign": self._sign(), "series": self._series(), "rated_ah": self._rating(belief)}
        return {name: text for name, text in found.items() if text}

    def _follow_idle(self, phase: Phase) -> None:
        """Beside a rating in mAh, every current looks like a rest, and only the voltage shows the cycles."""
        low_v, high_v = (math.inf, -math.inf) if phase.after_gap else self._idle_range_v
        lows_v = np.minimum.accumulate(np.minimum(phase.mean_cell_v, low_v))
        highs_v = np.maximum.accumulate(np.maximum(phase.mean_cell_v, high_v))
        self._idle_range_v = float(lows_v[-1]), float(highs_v[-1])
        self._idle_rise_v = max(self._idle_rise_v, float(np.max(phase.mean_cell_v - lows_v)))
        self._idle_fall_v = max(self._idle_fall_v, float(np.max(highs_v - phase.mean_cell_v)))

    def _vote(self, agrees: bool, votes: int) -> None:
        self._agreeing = _MEMORY * self._agreeing + votes * agrees
        self._opposing = _MEMORY * self._opposing + votes * (not agrees)

    def _sign(self) -> str | None:
        if not self.sign_reversed:
            return None
        return (
            "the current's sign looks reversed: the voltage falls when the current says charging; "
            "it must be positive when charging"
        )

    def _series(self) -> str | None:
        pack = self._context.pack
        low_v, high_v = CHEMISTRIES[pack.chemistry].mean_v
        if self._depth < 0.5 or low_v <= (mean_v := self._depth_v / self._depth) <= high_v:
            return None
        likely = max(round(series_of(pack) * mean_v / ((low_v + high_v) / 2)), 1)
        way_out = "--chemistry" if likely == pack.series else f"--series ({likely} would fit) and --chemistry"
        return (
            f"{pack.series} in series gives {mean_v:.2f} V a cell on average, where {pack.chemistry} "
            f"has {low_v:g} to {high_v:g} V; check {way_out}"
        )

    def _rating(self, belief: Belief | None) -> str | None:
        rated_ah = self._context.pack.rated_ah
        way_out = "check --rated-ah and the scale of the current"
        if self._deepest_ah > _MOST_DEPTH * rated_ah:
            return (
                f"one discharge gave {self._deepest_ah:.4g} Ah, but the rating is {rated_ah:g} Ah; {way_out}"
            )
        if not self._worked and min(self._idle_rise_v, self._idle_fall_v) > _IDLE_SWING_V:
            return f"the voltage rises and falls, but the current is next to nothing for {rated_ah:g} Ah; {way_out}"
        if belief is None:
            return None
        self._highest_soh = max(self._highest_soh, belief.high)
        if belief.low > _MOST_SOH:
            return f"the capacity is far above the rated {rated_ah:g} Ah; {way_out}"
        if self._highest_soh < _LEAST_FIRST_SOH:
            return f"the capacity was always under half the rated {rated_ah:g} Ah; unless worn out, {way_out}"
        return None
