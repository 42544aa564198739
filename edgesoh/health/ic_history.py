"""A few incremental capacity curves from across a pack's life. No estimate uses them."""

from dataclasses import dataclass, field

from edgesoh.features.incremental import IcCurve, incremental_capacity
from edgesoh.features.window import Stretch
from edgesoh.health.context import Context
from edgesoh.phases import Phase

MOST_CURVES = 8
_MOST_FAMILIES = 4
_LIKE_RATE = 1.2
_LIKE_DEGREES = 10.0
_CHARGE_FAVOUR = 1.5  # a charger is steadier than a load
_EARLY = 0.1  # of the cycles that a family spans
_MUCH_LONGER = 1.5


@dataclass(slots=True)
class IcFamily:
    """Curves taken under like conditions. Rate and cold move the peaks as ageing does."""

    direction: str
    rate_c: float
    temperature_c: float  # NaN if unknown
    curves: list[IcCurve] = field(default_factory=list)
    lengths: list[float] = field(default_factory=list)

    def takes(self, stretch: Stretch) -> bool:
        return (
            stretch.direction == self.direction
            and 1 / _LIKE_RATE <= stretch.rate_c / self.rate_c <= _LIKE_RATE
            and not abs(stretch.temperature_c - self.temperature_c) > _LIKE_DEGREES
        )

    def add(self, curve: IcCurve, length: float) -> None:
        self.curves.append(curve)
        self.lengths.append(length)
        if len(self.curves) > MOST_CURVES:
            spare = self._spare()
            del self.curves[spare], self.lengths[spare]

    def _spare(self) -> int:
        """The curve that tells least: a short one, close to its neighbours."""
        at, lengths = [curve.cycles for curve in self.curves], self.lengths
        if at[1] - at[0] < _EARLY * (at[-1] - at[0]) and lengths[1] > _MUCH_LONGER * lengths[0]:
            return 0
        return min(range(1, len(at) - 1), key=lambda k: (at[k + 1] - at[k - 1]) * lengths[k])

    def worth(self, cycles: float) -> float:
        """High for long curves that span the pack's life, up to the present `cycles`."""
        first, last = self.curves[0].cycles, self.curves[-1].cycles
        favour = _CHARGE_FAVOUR if self.direction == "charge" else 1.0
        return favour * sum(self.lengths) * (1 + last - first) * ((1 + last) / (1 + cycles)) ** 2


class IcHistory:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._families: list[IcFamily] = []
        self._cycles = 0.0

    @property
    def curves(self) -> tuple[IcCurve, ...]:
        """The family that shows the most, oldest first."""
        best = max(self._families, key=self._worth, default=None)
        return tuple(best.curves) if best else ()

    def observe(self, phase: Phase, cycles: float) -> None:
        stretch = self._context.stretch(phase)
        curve = incremental_capacity(stretch, self._context.pack, cycles) if stretch else None
        if stretch is None or curve is None:
            return
        self._cycles = cycles
        family = next((each for each in self._families if each.takes(stretch)), None)
        if family is None:
            if len(self._families) == _MOST_FAMILIES:
                worths = [self._worth(each) for each in self._families]
                del self._families[worths.index(min(worths))]
            family = IcFamily(stretch.direction, stretch.rate_c, stretch.temperature_c)
            self._families.append(family)
        family.add(curve, stretch.length)

    def _worth(self, family: IcFamily) -> float:
        return family.worth(self._cycles)
