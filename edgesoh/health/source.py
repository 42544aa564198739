"""What every method of estimating capacity has in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from edgesoh.phases import Phase
from edgesoh.samples import Floats


@dataclass(frozen=True, slots=True)
class Evidence:
    """One source's view of the capacity at 25 C and the reference rate.

    Its error has two parts. `sigma_ah` is new with each offer, and so averages away. `biases_ah` does not: each
    name is one unknown of unit variance that lasts on this pack, and its value is how far that moves this offer.
    The tracker learns a bias when other evidence, such as a count, exposes it.

    A bias's size must not follow the offer's own noise. Over many offers the tracker would explain that noise by
    a huge bias, and carry the estimate far from every offer. So sizes come from constants, or from `Recent`.
    """

    capacity_ah: float
    sigma_ah: float
    biases_ah: Mapping[str, float] = field(default_factory=dict)
    plain_ah: float | None = None  # what the source shows, if that is a figure before its corrections


@dataclass(slots=True)
class Recent:
    """A running mean of about ten readings."""

    mean: float | None = None

    def before(self, reading: float) -> float:
        """Take `reading`, and return the mean without it. The first stands for itself."""
        earlier = reading if self.mean is None else self.mean
        self.mean = earlier + 0.1 * (reading - earlier)
        return earlier


class Source(Protocol):
    @property
    def name(self) -> str:
        """The source's key in an estimate's `sources`."""

    def observe(self, phase: Phase) -> Evidence | None:
        """Return the capacity that this phase implies, or None if it implies none. Sees every phase."""


@runtime_checkable
class Watcher(Protocol):
    """A source that needs more than a phase's trace."""

    def watch(self, rows: Floats) -> None:
        """Take the next screened samples. They run ahead of the phases: an offer may use none after its phase."""
