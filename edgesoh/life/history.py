"""What every forecast starts from."""

from dataclasses import dataclass

from edgesoh.samples import Floats


@dataclass(frozen=True, slots=True)
class History:
    """One pack's capacity over its life so far. Cycles rise strictly, and may be uneven and fractional."""

    cycle: Floats
    capacity_ah: Floats
    resistance_ohm: Floats | None = None  # NaN where it was not measured
    conditions: Floats | None = None  # a row a cycle; a column for each of temperature, rate and the like
