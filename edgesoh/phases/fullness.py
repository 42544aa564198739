"""Remembers when the pack was last full, for as long as the charge since then is known."""

from dataclasses import replace

from edgesoh.pack import CHEMISTRIES, Pack, charged_v, rested_full_v
from edgesoh.phases.phase import Hole, Kind, Phase

STILL_FULL = 0.005  # of the rated capacity
OVERFULL = 0.02  # a pack that takes this much more was not full after all
SEEN_BEFORE_EMPTY = 0.02  # sooner after a hole, the pack may have been empty within it


class Fullness:
    def __init__(self, pack: Pack) -> None:
        self._pack = pack
        self._full_at_ah: float | None = None
        self._is_full = False
        self._nearly_finished = False
        self._history_known = False
        self._hole_end_ah: float | None = None  # of the last hole, unless a charge or a gap has followed

    def annotate(self, phase: Phase) -> Phase:
        """Fill in `full_at_ah` and `reached_full`, given the kernel's mark of a tapered charge."""
        pack = self._pack
        start_ah, end_ah = float(phase.charge_ah[0]), float(phase.charge_ah[-1])
        reached = False
        if phase.after_gap or phase.kind is Kind.CHARGE:
            self._hole_end_ah = None
        if (
            phase.hole
            and self._full_at_ah is not None
            and start_ah - self._full_at_ah > OVERFULL * pack.rated_ah
        ):
            phase, self._is_full = replace(phase, hole=None), False  # more went in than can have stayed
        if phase.hole:
            self._cross(phase.hole, start_ah)
        elif phase.after_gap:
            agrees = phase.kind is not Kind.CHARGE and self._highest_v(phase, 0) >= rested_full_v(pack)
            reached = self._is_full and agrees
            self._full_at_ah = start_ah if reached else None
            self._history_known = self._nearly_finished = False
        if self._missed_empty(phase):
            phase, self._full_at_ah = replace(phase, empty_at_ah=None, empty_at_s=None), None

        if phase.kind is Kind.REST:
            # Many chargers stop at C/10. The voltage at which the cell then settles shows that it is full.
            least_v = rested_full_v(pack) + (0 if self._history_known else 0.02)
            may_be_full = self._nearly_finished or not self._history_known
            if (self._is_full or may_be_full) and self._highest_v(phase, -1) >= least_v:
                self._full_at_ah, reached = end_ah, True
            self._nearly_finished = False
        else:
            if phase.kind is Kind.DISCHARGE and self._nearly_finished and not self._is_full:
                self._full_at_ah, reached = start_ah, True  # with no rest, there is no voltage to ask
            taper_a = CHEMISTRIES[pack.chemistry].taper_c * pack.rated_ah
            at_limit = phase.kind is Kind.CHARGE and self._highest_v(phase, -1) >= charged_v(pack)
            self._nearly_finished = at_limit and phase.current_a[-1] <= 2 * taper_a
            self._history_known = True

        if phase.full_at_ah is not None:
            self._full_at_ah, reached = phase.full_at_ah, True
        if self._full_at_ah is not None and phase.kind is Kind.CHARGE:
            overfull = end_ah - self._full_at_ah > OVERFULL * pack.rated_ah
            self._full_at_ah = None if overfull else max(self._full_at_ah, end_ah)
        known = self._full_at_ah
        self._is_full = known is not None and known - end_ah <= STILL_FULL * pack.rated_ah
        if phase.empty_at_ah is not None:
            self._full_at_ah = None
        reached = reached and known is not None
        if (known, reached) == (phase.full_at_ah, phase.reached_full):
            return phase
        return replace(phase, full_at_ah=known, reached_full=reached)

    def _cross(self, hole: Hole, end_ah: float) -> None:
        """The net charge says how far from full the pack now is, but never that it has become full."""
        if self._full_at_ah is not None:
            self._full_at_ah = max(self._full_at_ah, end_ah)
            self._is_full &= self._full_at_ah - end_ah <= STILL_FULL * self._pack.rated_ah
        self._history_known &= hole.net_ah <= 0  # a charge may have finished unseen, as the voltage will show
        self._nearly_finished, self._hole_end_ah = False, end_ah

    def _missed_empty(self, phase: Phase) -> bool:
        if self._hole_end_ah is None or phase.empty_at_ah is None:
            return False
        return abs(self._hole_end_ah - phase.empty_at_ah) < SEEN_BEFORE_EMPTY * self._pack.rated_ah

    @staticmethod
    def _highest_v(phase: Phase, point: int) -> float:
        # A missing cell is never greater, and so is passed over.
        return max([phase.mean_cell_v.item(point), *phase.cell_voltages_v[point].tolist()])
