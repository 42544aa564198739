"""The `anchors` source: charge counted between two known states of charge, under any load."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edgesoh.health.conditions import Load
from edgesoh.health.context import Context
from edgesoh.health.counter import MOST_CORRECTION, MOST_RECHARGE, REPEATABILITY
from edgesoh.health.full import full_in
from edgesoh.health.gauge import UNKNOWNS, Depth, Gauge
from edgesoh.health.sensor import Mark
from edgesoh.health.source import Evidence, Recent
from edgesoh.phases import Kind, Phase
from edgesoh.samples import Floats

_LEAST_DEPTH = 0.25  # between two anchors
_MOST_DOUBT = 0.14  # of the capacity
_WORTH_SAYING = 0.8  # a second offer from one anchor must be this much surer than the first
_MOST_ANCHORS = 12
_LONGEST_S = 30 * 86400.0
_LESSONS = 8  # points of a discharge from which the curve is refined
_CUT_SHORT_A_C = 0.04
_NOTABLE = 0.03  # of the rated capacity


@dataclass(slots=True)
class _Anchor:
    mark: Mark
    depth: Depth
    kind: str = "voltage"  # or "full", or "empty"
    load: Load | None = None  # under which the pack ran empty
    uses: int = 0
    least_doubt: float = math.inf  # of the offers that began here


class _Pair(NamedTuple):
    other: _Anchor
    capacity_ah: float
    sigma_ah: float
    depth: float
    loadings: Floats


def _loadings(anchors: list[_Anchor]) -> Floats:
    return np.array([each.depth.loadings for each in anchors])


class AnchorSource:
    name = "anchors"

    def __init__(self, context: Context) -> None:
        self._context = context
        self._gauge = Gauge(context)
        self._anchors: list[_Anchor] = []  # since the last full state or gap
        self._recent = Recent()  # of the capacities offered

    def observe(self, phase: Phase) -> Evidence | None:
        self._gauge.observe(phase)
        if phase.after_gap and not phase.hole:
            self._anchors = []
        offer = None
        if full := full_in(phase, self._context.pack):
            mark = self._context.sensor.mark(phase, full.point)
            anchor = _Anchor(mark, Depth.known(full.depth, full.sigma), "full")
            offer, self._anchors = self._offer(anchor, self._choose(anchor)), [anchor]
            if phase.kind is not Kind.DISCHARGE:
                return offer
        if last := self._empty(phase) or self._by_voltage(phase):
            counted = last.kind == "empty" and self._is_counted(phase, last)
            best = self._choose(last)
            # `count` says the same, but the pair is still used up.
            offer = None if counted else self._offer(last, best)
            if last.kind == "empty":
                self._refine(phase, last)
            self._keep(last)
        return offer

    def _empty(self, phase: Phase) -> _Anchor | None:
        if phase.empty_at_ah is None or phase.empty_at_s is None:
            return None
        point = min(int(phase.time_s.searchsorted(phase.empty_at_s)), len(phase.time_s) - 1)
        mark = self._context.sensor.mark(phase, point)._replace(charge_ah=phase.empty_at_ah)
        load = Load.of(phase, self._context.pack.rated_ah)
        # Until a count sets the reference rate, depth is that of the slow curve, whose end a load cuts short.
        cut_short = 0.0 if self._context.conditions.reference_c else _CUT_SHORT_A_C * load.rate_c
        return _Anchor(mark, Depth.known(1.0, math.hypot(REPEATABILITY, cut_short)), "empty", load)

    def _by_voltage(self, phase: Phase) -> _Anchor | None:
        point, rated_ah = len(phase.time_s) - 1, self._context.pack.rated_ah
        mark = self._context.sensor.mark(phase, point)
        depth = self._gauge.read(phase, point)
        if depth is None:
            return None
        for other in self._anchors:
            # Near an end that is known outright, the voltage has nothing to add, but something to teach.
            if other.kind != "voltage" and abs(mark.charge_ah - other.mark.charge_ah) < _NOTABLE * rated_ah:
                referred = self._refer(rated_ah, 0.0, other.load)
                if abs(referred.capacity_ah - rated_ah) < _NOTABLE * rated_ah:
                    if other.kind == "empty" and phase.kind is Kind.REST:
                        drawn = (other.mark.charge_ah - mark.charge_ah) / rated_ah
                        self._gauge.learn(depth, 1 + drawn, 2 * REPEATABILITY)
                    return None
        return _Anchor(mark, depth)

    def _keep(self, anchor: _Anchor) -> None:
        kept = [each for each in self._anchors if anchor.mark.time_s - each.mark.time_s < _LONGEST_S]
        if len(kept) >= _MOST_ANCHORS:
            _, variances = self._gauge.corrections(_loadings(kept))
            variances = [each.depth.sigma**2 + more for each, more in zip(kept, variances, strict=True)]
            del kept[variances.index(max(variances))]
        self._anchors = [*kept, anchor]

    def _choose(self, anchor: _Anchor) -> _Pair | None:
        """The earlier anchor that makes the surest pair with this one, if that is worth saying. Both count as used."""
        if not self._anchors:
            return None
        loadings = anchor.depth.loadings - _loadings(self._anchors)
        added, variances = self._gauge.corrections(loadings)
        depths = [
            anchor.depth.value - each.depth.value + more
            for each, more in zip(self._anchors, added, strict=True)
        ]
        pairs = [
            (*pair, place)
            for place, depth in enumerate(depths)
            if abs(depth) >= _LEAST_DEPTH
            and (pair := self._pair(self._anchors[place], anchor, depth, variances[place]))
        ]
        if not pairs:
            return None
        doubt, capacity_ah, sigma_ah, place = min(pairs, key=lambda pair: pair[0])
        other = self._anchors[place]
        if doubt > _WORTH_SAYING * other.least_doubt:
            return None
        anchor.uses, other.uses, other.least_doubt = 1, other.uses + 1, doubt
        return _Pair(other, capacity_ah, sigma_ah, depths[place], loadings[place])

    def _offer(self, anchor: _Anchor, pair: _Pair | None) -> Evidence | None:
        if pair is None:
            return None
        other, capacity_ah, sigma_ah, depth, loadings = pair
        offer = self._refer(capacity_ah, sigma_ah, anchor.load or other.load)
        if not 1 / MOST_CORRECTION <= offer.capacity_ah / capacity_ah <= MOST_CORRECTION:
            return None
        usual_ah = self._recent.before(capacity_ah)
        usual_depth = depth * capacity_ah / usual_ah
        sizes_ah = (-usual_ah / usual_depth * self._gauge.biases(loadings)).tolist()
        biases_ah = {f"anchors {name}": ah for name, ah in zip(UNKNOWNS, sizes_ah, strict=True) if ah}
        if anchor.kind == "full":  # a charge never returns quite what a discharge gives
            biases_ah["anchors charge"] = 2 * REPEATABILITY * usual_ah
        return replace(offer, biases_ah={**offer.biases_ah, **biases_ah})

    def _pair(
        self, earlier: _Anchor, later: _Anchor, depth: float, variance: float
    ) -> tuple[float, float, float] | None:
        """The whole relative doubt, the capacity and its noise, from the depth between the two and its variance."""
        stored_ah, drift_ah = self._context.sensor.between(earlier.mark, later.mark)
        if (capacity_ah := -stored_ah / depth) <= 0:
            return None
        # An anchor brings the same error to every pair that it is in, so each further use counts for less.
        reused = (1 + 2 * earlier.uses) * (earlier.depth.sigma**2 + (drift_ah / capacity_ah) ** 2)
        noise = math.sqrt(reused + later.depth.sigma**2) / abs(depth)
        doubt = math.sqrt(noise**2 + variance / depth**2)
        return (doubt, capacity_ah, noise * capacity_ah) if doubt <= _MOST_DOUBT else None

    def _refer(self, capacity_ah: float, sigma_ah: float, load: Load | None) -> Evidence:
        return (
            self._context.conditions.refer(capacity_ah, sigma_ah, load)
            if load
            else Evidence(capacity_ah, sigma_ah)
        )

    def _is_counted(self, phase: Phase, empty: _Anchor) -> bool:
        """Whether it was one discharge from full to `empty`."""
        if not self._anchors or (full := self._anchors[0]).kind != "full" or phase.full_at_ah is None:
            return False
        return empty.mark.charged_ah - full.mark.charged_ah <= MOST_RECHARGE * self._context.pack.rated_ah

    def _refine(self, phase: Phase, empty: _Anchor) -> None:
        """From full to empty, every voltage on the way has a known depth."""
        if not self._anchors or (full := self._anchors[0]).kind != "full":
            return
        sensor, rated_ah = self._context.sensor, self._context.pack.rated_ah
        stored_ah, drift_ah = sensor.between(full.mark, empty.mark)
        whole = self._refer(-stored_ah, math.hypot(drift_ah, REPEATABILITY * rated_ah), empty.load)
        doubt_ah = math.hypot(whole.sigma_ah, *whole.biases_ah.values())
        if stored_ah < 0 and doubt_ah < _NOTABLE * whole.capacity_ah:
            step = (len(phase.time_s) - 1) / (_LESSONS + 1)
            points = sorted({int(lesson * step) for lesson in range(1, _LESSONS + 1)})
            lessons = [(each.mark, each.depth) for each in self._anchors if each.kind == "voltage"]
            lessons += [
                (sensor.mark(phase, k), depth) for k in points if (depth := self._gauge.read(phase, k))
            ]
            # All lessons share the count's error.
            sigma = math.sqrt(len(lessons)) * doubt_ah / whole.capacity_ah
            for mark, depth in lessons:
                drawn = -sensor.between(full.mark, mark)[0] / whole.capacity_ah
                self._gauge.learn(depth, full.depth.value + drawn, sigma)
        self._anchors = [full]
