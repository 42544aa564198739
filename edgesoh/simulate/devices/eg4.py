"""An EG4 LifePower4 pack, without its statistics."""

from edgesoh.link.protocols import eg4
from edgesoh.simulate.devices.gauge import Gauge
from edgesoh.simulate.devices.tilde import TildeDevice, words


class Eg4Device(TildeDevice):
    most_v = 655.35
    decoder = eg4.Eg4Decoder

    def _claims(self, gauge: Gauge) -> bytes:
        charge = words(100 * gauge.remaining_ah, 100 * gauge.full_ah, gauge.cycles)
        return charge + b"\x0f" + words(gauge.soc_pct, gauge.soh_pct)
