"""What every method of forecasting gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from edgesoh.life.history import History
from edgesoh.samples import Floats


@dataclass(frozen=True, slots=True)
class Outlook:
    """Cycles from the history's last to end of life, with a 90 % interval; infinite beyond the horizon."""

    rul_low: float
    rul: float
    rul_high: float
    cycle: Floats  # some later cycles, for a plot,
    capacity_ah: Floats  # and a row for each: the 5th, 50th and 95th percentile


# From a history, the capacity at end of life, and the histories of any sister packs.
Method: TypeAlias = Callable[[History, float, Sequence[History]], Outlook]


class Predictor(Protocol):
    def predict(self, history: History, cycles: Floats) -> tuple[Floats, Floats]:
        """The capacity at each of these later cycles, and its standard deviation."""
