"""A PACE BMS."""

from edgesoh.link.protocols import pace
from edgesoh.simulate.devices.gauge import Gauge
from edgesoh.simulate.devices.tilde import TildeDevice, words


class PaceDevice(TildeDevice):
    most_v = 65.535
    decoder = pace.PaceDecoder

    def _claims(self, gauge: Gauge) -> bytes:
        items = (100 * gauge.full_ah, gauge.cycles, 100 * gauge.design_ah)
        return words(100 * gauge.remaining_ah) + bytes([len(items)]) + words(*items)
