"""What the samples show about the current sensor's faults."""

from edgesoh.pack import Pack
from edgesoh.phases import Phase

_OFFSET_SIGMA_C = 0.0005


class CurrentSensor:
    def __init__(self, pack: Pack) -> None:
        self.offset_a = 0.0
        self._rated_ah = pack.rated_ah

    def observe(self, phase: Phase) -> None:
        """Sees every phase, before the sources do."""

    def true_ah(self, read_ah: float, seconds: float, zero_s: float) -> tuple[float, float]:
        """The charge that really flowed while the sensor integrated to `read_ah`, and its standard deviation."""
        return read_ah, _OFFSET_SIGMA_C * self._rated_ah * seconds / 3600
