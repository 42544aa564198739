"""The `fusion` source: the features of cycles that repeat, calibrated against the pack's own counts."""

import math
from dataclasses import dataclass, field

from edgesoh.features.cycle import Cycle, CycleCollector
from edgesoh.health.context import Context
from edgesoh.health.fusion.calibration import Calibration
from edgesoh.health.source import Evidence
from edgesoh.phases import Phase

_MOST_ROUTINES = 4
_LIKE_RATE, _LIKE_DEGREES, _LIKE_DEPTH, _LIKE_END_V = 0.08, 4.0, 0.02, 0.03
_FRESH_WEAR = 2.5  # in cycles; within this wear a count and a cycle belong together
_MOST_COUNT_SIGMA = 0.015  # of the rated capacity, as are the next three
_MOST_SIGMA = 0.025
_MODEL_DOUBT = 0.02  # constant: a bias that grew with the fade would let the tracker explain the fade away
_LEAST_SOH = 0.2
_MOST_BEYOND = 2.0


@dataclass(slots=True, eq=False)
class _Routine:
    """A kind of cycle. Its first one is the reference for its conditions and its features."""

    first: Cycle
    wear: float = -math.inf  # at its latest cycle
    cycles: int = 0
    is_latest: bool = False  # the last cycle was of this kind
    paired: bool = False  # with the latest count
    calibration: Calibration = field(default_factory=Calibration)

    def admits(self, cycle: Cycle, empty_v: float) -> bool:
        first = self.first
        return (
            _are_alike(cycle.discharge_c, first.discharge_c, _LIKE_RATE * first.discharge_c)
            and _are_alike(cycle.charge_c, first.charge_c, _LIKE_RATE * first.charge_c)
            and _are_alike(cycle.temperature_c, first.temperature_c, _LIKE_DEGREES)
            and (
                _are_alike(cycle.depth, first.depth, _LIKE_DEPTH * first.depth)
                or _are_alike(max(cycle.end_v, empty_v), max(first.end_v, empty_v), _LIKE_END_V)
            )
        )


def _are_alike(one: float, other: float, within: float) -> bool:
    """What is unknown is no difference."""
    return not abs(one - other) > within


class FusionSource:
    name = "fusion"

    def __init__(self, context: Context) -> None:
        self._rated_ah, self._empty_v = context.pack.rated_ah, context.pack.empty_v
        self._context = context
        self._collector = CycleCollector(self._rated_ah)
        self._routines: list[_Routine] = []
        self._count: Evidence | None = None
        self._count_wear = -math.inf

    def observe(self, phase: Phase) -> Evidence | None:
        count, cycle = self._context.count, self._collector.observe(phase)
        offer = None
        if cycle is not None:
            routine = self._routine(cycle) if cycle.from_full else None
            # A cycle's charge and first rest depend on the discharge before it.
            if routine is not None and routine.is_latest:
                routine.wear, routine.cycles = self._context.wear, routine.cycles + 1
                routine.calibration.take(cycle.features)
                offer = self._offer(routine, cycle, counted=count is not None)
            for each in self._routines:
                each.is_latest = each is routine
        if count is not None and count.sigma_ah <= _MOST_COUNT_SIGMA * self._rated_ah:
            self._count, self._count_wear = count, self._context.wear
            for each in self._routines:
                each.paired = False
        for each in self._routines:
            if (
                self._count is not None
                and not each.paired
                and abs(each.wear - self._count_wear) <= _FRESH_WEAR
            ):
                each.calibration.learn(self._count.capacity_ah / self._rated_ah)
                each.paired = True
        return offer

    def _routine(self, cycle: Cycle) -> _Routine:
        for each in self._routines:
            if each.admits(cycle, self._empty_v):
                return each
        if len(self._routines) == _MOST_ROUTINES:
            self._routines.remove(
                min(self._routines, key=lambda each: each.cycles / (1 + self._context.wear - each.wear))
            )
        self._routines.append(_Routine(cycle))
        return self._routines[-1]

    def _offer(self, routine: _Routine, cycle: Cycle, *, counted: bool) -> Evidence | None:
        reading = routine.calibration.read()
        if reading is None or self._count is None or reading.beyond > _MOST_BEYOND:
            return None
        if reading.sigma > _MOST_SIGMA or reading.soh < max(cycle.depth - 3 * reading.sigma, _LEAST_SOH):
            return None
        # It has learnt the counts' own biases along with their capacities.
        biases_ah = {**self._count.biases_ah, self.name: _MODEL_DOUBT * self._rated_ah}
        # Beside a count of the same discharge it adds nothing, and is only shown.
        sigma_ah = math.inf if counted else reading.sigma * math.hypot(1, reading.beyond) * self._rated_ah
        return Evidence(reading.soh * self._rated_ah, sigma_ah, biases_ah)
