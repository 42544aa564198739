"""The two kinds of simulated device. Like decoders, they do no I/O."""

from abc import ABC, abstractmethod
from typing import ClassVar

from edgesoh.samples import Floats, Samples
from edgesoh.simulate.devices.gauge import Gauge


class Device:
    # What the wire can carry.
    most_a: ClassVar[float]
    most_v: ClassVar[float]
    most_cells: ClassVar[int]

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        self.address, self.dialect = address, dialect
        self._gauge = Gauge()

    def resize(self, rated_ah: float) -> None:
        """Make the capacities that the device claims those of a pack of this size."""
        gauge = self._gauge
        ratio = rated_ah / gauge.design_ah
        gauge.design_ah, gauge.full_ah, gauge.remaining_ah = (
            rated_ah,
            ratio * gauge.full_ah,
            ratio * gauge.remaining_ah,
        )


class PolledDevice(Device, ABC):
    requests: tuple[bytes, ...]  # the first of them starts a round

    @abstractmethod
    def answer(self, request: bytes, row: Floats) -> bytes:
        """The reply to one of `requests`, given a row of a table of samples."""


class StreamDevice(Device, ABC):
    idle: ClassVar[bytes]  # bytes that a reader ignores

    @abstractmethod
    def frames(self, samples: Samples) -> list[bytes]:
        """A frame for each of the next samples."""

    def end(self) -> bytes:
        """What is sent after the last sample."""
        return b""
