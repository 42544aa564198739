"""What the simulated packs of the "~" family share."""

import struct
from abc import abstractmethod
from collections.abc import Callable

from edgesoh.link.protocols.tilde import Frame, TildeDecoder
from edgesoh.samples import CURRENT, VOLTAGE, Floats
from edgesoh.simulate.devices.device import PolledDevice
from edgesoh.simulate.devices.gauge import Gauge, cells_mv, probes_c


def words(*values: float) -> bytes:
    return struct.pack(f">{len(values)}H", *map(round, values))


class TildeDevice(PolledDevice):
    most_a = 327.67
    most_cells = 255
    decoder: Callable[[int | None, str | None], TildeDecoder]  # whose scales and request are ours

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._wire = self.decoder(address, dialect)
        self.requests = (self._wire.queries[0].request,)

    @abstractmethod
    def _claims(self, gauge: Gauge) -> bytes:
        """The end of the reply, from the remaining charge on."""

    def answer(self, request: bytes, row: Floats) -> bytes:
        wire, cells = self._wire, cells_mv(row)
        self._gauge.count(row)
        probes = [10 * celsius + wire.zero_c for celsius in probes_c(row)]
        info = bytes([0, wire.address, len(cells)]) + words(*cells)
        info += bytes([len(probes)]) + words(*probes, *(probes or [0]) * wire.uncounted_probes)
        info += struct.pack(
            ">hH", round(wire.steps_per_a * row[CURRENT]), round(wire.steps_per_v * row[VOLTAGE])
        )
        return Frame(
            wire.version, wire.address, wire.device_type, 0, info + self._claims(self._gauge)
        ).encode()
