"""What is known about a pack apart from its capacity, and that several sources need."""

from edgesoh.health.conditions import Conditions
from edgesoh.health.resistance import Resistance
from edgesoh.health.sensor import CurrentSensor
from edgesoh.pack import Pack, series_of
from edgesoh.phases import Phase


class Context:
    """Sees each phase before the sources do. They only read it."""

    def __init__(self, pack: Pack, reference_c: float | None = None) -> None:
        self.pack = pack
        self.sensor = CurrentSensor(pack)
        self.resistance = Resistance(series_of(pack))
        self.conditions = Conditions(pack, pack.reference_c or reference_c)

    def observe(self, phase: Phase) -> None:
        self.sensor.observe(phase)
        self.resistance.observe(phase)
