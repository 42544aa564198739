"""Incremental capacity curves, for a person to look at."""

from dataclasses import dataclass

from edgesoh.samples import Floats


@dataclass(frozen=True, slots=True)
class IcCurve:
    time_s: float
    cycles: float  # equivalent full cycles by then
    cell_v: Floats
    ah_per_v: Floats
