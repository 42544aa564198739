"""PACE, protocol version 25: the board inside many 48 V rack packs."""

from edgesoh.link.decoder import Fields
from edgesoh.link.protocols.tilde import ALL_PACKS, Payload, TildeDecoder

EXTRA_SIZES = (10, 14)  # those known to start with the state of charge


class PaceDecoder(TildeDecoder):
    baud = 9600
    usual_addresses = (1, 0, 2)
    version = 0x25
    steps_per_v = 1000
    zero_c = 2730

    def _claims(self, payload: Payload) -> Fields:
        full, cycles, design = payload.take("xHHH")  # the count of items is wrong on some firmware
        return {"full_ah": full / 100, "cycles": cycles, "design_ah": design / 100}

    def _extra(self, data: bytes) -> Fields:
        return {"soc_pct": data[0]} if len(data) in EXTRA_SIZES else {}

    def _place(self, asked: int) -> int:
        # On RS232 any address reaches the master, which is pack 1, or a lone pack set to 0.
        return max(self.address - 1, 0) if asked in (0, ALL_PACKS) else self.address - asked
