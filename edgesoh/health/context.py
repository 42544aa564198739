"""What is known about a pack, or shown by its latest phase, that several sources need."""

import math

from edgesoh.features.window import Stretch, steady_stretch
from edgesoh.health.conditions import Conditions
from edgesoh.health.counter import Counter
from edgesoh.health.resistance import Resistance
from edgesoh.health.sensor import CurrentSensor
from edgesoh.health.source import Evidence
from edgesoh.pack import Pack, series_of
from edgesoh.phases import Phase

_WEAR_A_DAY = 0.2


class Context:
    """Sees each phase before the sources do. They only read it."""

    def __init__(self, pack: Pack, reference_c: float | None = None) -> None:
        self.pack = pack
        self.sensor = CurrentSensor(pack)
        self.resistance = Resistance(series_of(pack))
        self.conditions = Conditions(pack, pack.reference_c or reference_c)
        self.counter = Counter(pack.rated_ah, self.sensor, self.conditions)
        self.count: Evidence | None = None  # of the latest phase
        self.wear = 0.0  # cycles, plus a little for each day: the clock by which a count goes stale
        self._time_s: float | None = None
        self._stretch: tuple[float, Stretch | None] = math.nan, None  # with the end of its phase

    def observe(self, phase: Phase) -> None:
        self.sensor.observe(phase)
        self.resistance.observe(phase)
        self.count = self.counter.observe(phase)
        days = 0.0 if self._time_s is None else max(phase.end_s - self._time_s, 0.0) / 86400
        self.wear += abs(phase.net_ah) / (2 * self.pack.rated_ah) + _WEAR_A_DAY * days
        self._time_s = phase.end_s

    def stretch(self, phase: Phase) -> Stretch | None:
        """The phase's steady stretch. It is found once, however many ask."""
        if self._stretch[0] != phase.end_s:
            self._stretch = phase.end_s, steady_stretch(phase, self.pack)
        return self._stretch[1]
