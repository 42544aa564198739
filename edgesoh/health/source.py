"""What every method of estimating capacity has in common."""

from dataclasses import dataclass
from typing import Protocol

from edgesoh.phases import Phase


@dataclass(frozen=True, slots=True)
class Evidence:
    """One source's view of the pack's capacity."""

    capacity_ah: float
    sigma_ah: float  # standard deviation of its error


class Source(Protocol):
    @property
    def name(self) -> str:
        """The source's key in an estimate's `sources`."""

    def observe(self, phase: Phase) -> Evidence | None:
        """Return the capacity that this phase implies, or None if it implies none. Sees every phase."""
