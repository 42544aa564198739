"""Pylontech's low-voltage modules, and packs that imitate them."""

from edgesoh.link.decoder import Fields
from edgesoh.link.protocols.tilde import LayoutError, Payload, TildeDecoder

NARROW, WIDE = 2, 4  # the count of items after the remaining charge; 16 bits end at 65 Ah


class PylontechDecoder(TildeDecoder):
    baud = 115200
    other_bauds = (9600,)
    addresses = range(255)  # 2 for the first module, plus 16 for each group
    usual_addresses = (2, 3, 18)
    steps_per_a = 10
    steps_per_v = 1000
    steps_per_ah = 1000

    def _claims(self, payload: Payload) -> Fields:
        items, full, cycles = payload.take("BHH")
        if items == NARROW:
            return {"full_ah": full / 1000, "cycles": cycles}
        if items != WIDE:
            raise LayoutError
        remaining, full = (int.from_bytes(raw, "big") for raw in payload.take("3s3s"))
        return {"remaining_ah": remaining / 1000, "full_ah": full / 1000, "cycles": cycles}
