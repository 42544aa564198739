"""A Seplos BMS, protocol version 2."""

from edgesoh.link.protocols import seplos
from edgesoh.simulate.devices.gauge import Gauge
from edgesoh.simulate.devices.tilde import TildeDevice, words


class SeplosDevice(TildeDevice):
    most_v = 655.35
    decoder = seplos.SeplosDecoder

    def _claims(self, gauge: Gauge) -> bytes:
        known = (
            100 * gauge.full_ah,
            10 * gauge.soc_pct,
            100 * gauge.design_ah,
            gauge.cycles,
            10 * gauge.soh_pct,
        )
        return words(100 * gauge.remaining_ah) + bytes([10]) + words(*known).ljust(20, b"\0")
