"""The `curve` source: steady partial charges and discharges, matched to the pack's own whole ones."""

import math
from dataclasses import dataclass, field

from edgesoh.features.window import Stretch
from edgesoh.health.aged_curve import Ageing, Curve, load_of
from edgesoh.health.context import Context
from edgesoh.health.source import Evidence
from edgesoh.phases import Kind, Phase

# Lost lithium only shortens an LFP cell's plateau, which no part of its curve shows.
_SLOPED = ("nmc", "nca", "lco")
_LEAST_SLOPE_V = 0.15  # for each rated capacity

_MOST_REFERENCES = 6
_LIKE_RATE, _LIKE_DEGREES = 0.15, 8.0

_WHOLE_PHASE, _WHOLE_STRETCH = 0.75, 0.4  # of the capacity
_FRESH_WEAR = 3.0  # in cycles; within this wear a count and a curve belong together

# A charge with no count to go by.
_NEAR_EMPTY, _NEAR_FULL_V = 0.1, 0.04  # the first is a share of the range from empty to full voltage
_LEAST_LENGTH = 0.3  # of the rated capacity
_COLDEST_C = 15.0
_TAPER, _TAPER_DOUBT = 0.06, 0.09  # what a charge still lacks when it stops at its voltage limit
_LENGTH_SIGMA, _LENGTH_DOUBT = 0.01, 0.05

_MOST_SIGMA, _MOST_FADE = 0.12, 0.5
# The tracker learns this bias from the reference's count, and doubts it anew as the pack fades. A bias
# that grew with the fitted fade would instead let it explain the whole fade away.
_MODEL_DOUBT = 0.035


@dataclass(slots=True)
class _Reference:
    stretch: Stretch
    lowest: float  # the charge held at the stretch's low end, as a share of the rated capacity
    capacity: Evidence
    counted: bool
    wear: float  # when it was taken, or last compared with
    ageing: Ageing = field(default_factory=Ageing)
    # Set by its first offer. From then on it is never replaced, as the tracker has learnt its bias.
    bias: str | None = None


class CurveSource:
    name = "curve"

    def __init__(self, context: Context) -> None:
        self._context, self._pack = context, context.pack
        self._references: list[_Reference] = []  # the newest last
        self._count: Evidence | None = None
        self._count_wear = -math.inf

    def observe(self, phase: Phase) -> Evidence | None:
        if self._pack.chemistry not in _SLOPED:
            return None
        count, stretch = self._context.count, self._context.stretch(phase)
        if count is not None:
            if math.isfinite(count.sigma_ah):
                self._take_count(count, phase, stretch)
            return None
        if stretch is None:
            return None
        if self._count is None and (length := self._from_length(phase, stretch)):
            self._keep(phase, stretch, length, counted=False)
            return length
        fresh = self._context.wear - self._count_wear <= _FRESH_WEAR
        if self._count is not None and fresh and self._is_whole(phase, stretch, self._count):
            self._keep(phase, stretch, self._count, counted=True)
            return None
        offer = self._match(stretch, after_step=not phase.after_gap)
        if offer is None or offer.capacity_ah + offer.sigma_ah < abs(phase.net_ah):
            return None  # a pack holds no less than it has just moved
        return offer

    def _take_count(self, count: Evidence, phase: Phase, stretch: Stretch | None) -> None:
        self._count, self._count_wear = count, self._context.wear
        for each in self._references:
            if not each.counted and not each.bias and self._context.wear - each.wear <= _FRESH_WEAR:
                each.capacity, each.counted = count, True
        if stretch is not None and self._is_whole(phase, stretch, count):
            self._keep(phase, stretch, count, counted=True)

    def _is_whole(self, phase: Phase, stretch: Stretch, count: Evidence) -> bool:
        return (
            abs(phase.net_ah) >= _WHOLE_PHASE * count.capacity_ah
            and stretch.length * self._pack.rated_ah >= _WHOLE_STRETCH * count.capacity_ah
        )

    def _from_length(self, phase: Phase, stretch: Stretch) -> Evidence | None:
        """The capacity that a charge took in, if it ran from the empty voltage to the full one."""
        pack = self._pack
        if (
            phase.kind is not Kind.CHARGE
            or phase.mean_cell_v[0] > pack.empty_v + _NEAR_EMPTY * (pack.full_v - pack.empty_v)
            or stretch.cell_v[-1] < pack.full_v - _NEAR_FULL_V
            or stretch.length < _LEAST_LENGTH
            or stretch.temperature_c < _COLDEST_C
        ):
            return None
        lacking, doubt = (0.0, _LENGTH_DOUBT) if phase.reached_full else (_TAPER, _TAPER_DOUBT)
        capacity_ah = phase.net_ah * (1 + lacking)
        return Evidence(capacity_ah, _LENGTH_SIGMA * capacity_ah, {"curve length": doubt * pack.rated_ah})

    def _keep(self, phase: Phase, stretch: Stretch, capacity: Evidence, *, counted: bool) -> None:
        """Make `stretch` the reference for its conditions, unless one is in use."""
        if any(each.bias and _are_alike(each.stretch, stretch) for each in self._references):
            return
        lowest = self._lowest_ah(phase, stretch, capacity.capacity_ah) / self._pack.rated_ah
        self._references = [each for each in self._references if not _are_alike(each.stretch, stretch)]
        self._references.append(_Reference(stretch, lowest, capacity, counted, self._context.wear))
        if len(self._references) > _MOST_REFERENCES:
            del self._references[[each.bias for each in self._references].index(None)]

    @staticmethod
    def _lowest_ah(phase: Phase, stretch: Stretch, capacity_ah: float) -> float:
        """The charge that the pack held at the low end of a whole phase's stretch."""
        low = int((stretch.sign * (phase.mean_cell_v - stretch.cell_v.min()) >= 0).argmax())
        if phase.kind is Kind.DISCHARGE:
            return max(float(phase.charge_ah[low] - phase.charge_ah[-1]), 0.0) if low else 0.0
        if phase.reached_full:
            return max(capacity_ah - float(phase.charge_ah[-1] - phase.charge_ah[low]), 0.0)
        return float(phase.charge_ah[low] - phase.charge_ah[0])

    def _match(self, stretch: Stretch, *, after_step: bool) -> Evidence | None:
        alike = [each for each in self._references if _are_alike(each.stretch, stretch)]
        rise_v = stretch.sign * (stretch.cell_v[-1] - stretch.cell_v[0])
        if not alike or rise_v < _LEAST_SLOPE_V * stretch.length:
            return None
        reference = min(alike, key=lambda each: abs(load_of(each.stretch) - load_of(stretch)))
        then, capacity_ah = reference.stretch, reference.capacity.capacity_ah
        reference.ageing.age(self._context.wear - reference.wear)
        reference.wear = self._context.wear
        curve = Curve.of(then, reference.lowest, capacity_ah / self._pack.rated_ah)
        fit = reference.ageing.fit(curve, stretch, after_step=after_step)
        if fit is None or fit.sigma > _MOST_SIGMA or abs(fit.fade) > _MOST_FADE:
            return None

        reference.bias = reference.bias or f"curve {sum(1 for each in self._references if each.bias)}"
        biases_ah = {reference.bias: math.hypot(_MODEL_DOUBT * capacity_ah, reference.capacity.sigma_ah)}
        inherited_ah = math.hypot(*reference.capacity.biases_ah.values())
        if reference.counted:
            biases_ah[reference.bias] = math.hypot(biases_ah[reference.bias], inherited_ah)
        else:
            biases_ah["curve length"] = inherited_ah
        return Evidence(capacity_ah * (1 - fit.fade), capacity_ah * fit.sigma, biases_ah)


def _degrees_apart(one: Stretch, other: Stretch) -> float:
    degrees = abs(one.temperature_c - other.temperature_c)
    return degrees if math.isfinite(degrees) else 0.0


def _are_alike(one: Stretch, other: Stretch) -> bool:
    return (
        one.direction == other.direction
        and abs(math.log(one.rate_c / other.rate_c)) <= _LIKE_RATE
        and _degrees_apart(one, other) <= _LIKE_DEGREES
    )
