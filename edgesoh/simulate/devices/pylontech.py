"""A Pylontech module, with 24-bit capacities."""

from edgesoh.link.protocols import pylontech
from edgesoh.simulate.devices.gauge import Gauge
from edgesoh.simulate.devices.tilde import TildeDevice, words


class PylontechDevice(TildeDevice):
    most_a = 3276.7
    most_v = 65.535
    decoder = pylontech.PylontechDecoder

    def _claims(self, gauge: Gauge) -> bytes:
        wide = b"".join(round(1000 * ah).to_bytes(3, "big") for ah in (gauge.remaining_ah, gauge.full_ah))
        return words(0xFFFF) + bytes([pylontech.WIDE]) + words(0xFFFF, gauge.cycles) + wide
