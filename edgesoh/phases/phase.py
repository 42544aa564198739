"""A phase: one charge, discharge or rest, summarised in bounded memory."""

from dataclasses import dataclass
from enum import Enum

from edgesoh.samples import Floats


class Kind(Enum):
    REST = 0
    CHARGE = 1
    DISCHARGE = -1


@dataclass(frozen=True, slots=True)
class Steps:
    """What a phase's current steps show, the step into it included. Each step weighs its size squared."""

    count: int
    weight_a2: float
    interval_s: float  # between the two samples of a step
    temperature_c: float  # NaN if unknown
    pack_ohm: float
    cell_ohm: Floats  # empty without cell voltages


@dataclass(frozen=True, slots=True)
class Hole:
    """Missing samples whose net charge is known. How it flowed is not."""

    duration_s: float
    net_ah: float


@dataclass(frozen=True, slots=True)
class Phase:
    """Brief pauses and reversals, as in a pulsed load, stay inside their phase. No phase spans a gap.

    The arrays are a trace of at most 514 points. Its first and last points are real samples; in a long phase
    each point between is the mean of a run of samples.
    """

    kind: Kind
    after_gap: bool  # samples are missing between the last phase and this one
    time_s: Floats
    current_a: Floats
    ripple_a: Floats  # standard deviation of the current within each point
    mean_cell_v: Floats  # the pack's voltage over its series count
    temperature_c: Floats  # NaN where unknown
    cell_voltages_v: Floats  # a row a point; no columns if the pack reports no cells
    charge_ah: Floats  # running integral of current, carried on from phase to phase and across holes
    zero_s: Floats  # running time for which the current read exactly zero, carried on likewise
    steps: Steps | None
    full_at_ah: float | None  # `charge_ah` when the pack was last full, up to this phase's end, if known
    reached_full: bool  # it was full during this phase
    empty_at_ah: float | None  # `charge_ah` when this discharge first reached empty
    empty_at_s: float | None
    hole: Hole | None = None  # the gap before this phase, if `charge_ah` runs on across it

    @property
    def start_s(self) -> float:
        return self.time_s.item(0)

    @property
    def end_s(self) -> float:
        return self.time_s.item(-1)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def net_ah(self) -> float:
        """Charge taken in between the first and last sample; negative for a discharge."""
        return self.charge_ah.item(-1) - self.charge_ah.item(0)
