"""Seplos, protocol version 2. Version 3 speaks Modbus."""

from edgesoh.link.decoder import Fields
from edgesoh.link.protocols.tilde import LayoutError, Payload, TildeDecoder

KNOWN_WORDS = 5


class SeplosDecoder(TildeDecoder):
    baud = 9600
    other_bauds = (19200,)
    usual_addresses = (0, 1)
    steps_per_v = 100

    def _claims(self, payload: Payload) -> Fields:
        words = payload.counted_words()
        if len(words) < KNOWN_WORDS:
            raise LayoutError
        full, soc, design, cycles, soh = words[:KNOWN_WORDS]
        return {
            "full_ah": full / 100,
            "soc_pct": soc / 10,
            "design_ah": design / 100,
            "cycles": cycles,
            "soh_pct": soh / 10,
        }
