"""EG4 LifePower4, in its "~" protocol."""

from edgesoh.link.decoder import Fields
from edgesoh.link.protocols.tilde import Payload, TildeDecoder


class Eg4Decoder(TildeDecoder):
    baud = 9600
    usual_addresses = (1, 0, 2)
    device_type = 0x4A
    repeats_address = False
    steps_per_v = 100
    uncounted_probes = 2

    def _claims(self, payload: Payload) -> Fields:
        full, cycles, soc, soh = payload.take("HHxHH")
        return {"full_ah": full / 100, "cycles": cycles, "soc_pct": soc, "soh_pct": soh}
