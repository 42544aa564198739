"""What the service shows to its outputs."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from edgesoh.estimate import Estimate
from edgesoh.features.incremental import IcCurve
from edgesoh.report.status import PackStatus


class Reported(NamedTuple):
    number: int  # rises through the life of a store
    name: str  # the pack's
    estimate: Estimate


class Board(Protocol):
    """Any thread may call these, and none waits for a port or an engine. The store may raise `StoreError`."""

    def statuses(self) -> Sequence[PackStatus]:
        """Every pack, in the order of the configuration."""

    def problems(self) -> dict[str, str]:
        """What is wrong apart from the packs, in plain words, by part: `store`, `mqtt` or `http`."""

    def history(self, name: str, most: int) -> list[Estimate]:
        """At most `most` of a pack's estimates in time order, spread over its life, with the latest."""

    def curves(self, name: str) -> Sequence[IcCurve]:
        """A pack's incremental capacity curves, oldest first."""

    def undelivered(self, after: int | None, most: int) -> list[Reported]:
        """The estimates that follow number `after`, or with None those that follow the last one delivered."""

    def delivered(self, number: int) -> None:
        """The broker has every estimate up to `number`. This outlasts a restart."""
