"""A SmartShunt. Samples hold no state of charge, so it is one that has never been synchronised."""

import math
import sys

from edgesoh.link.protocols import vedirect
from edgesoh.samples import CURRENT, TEMPERATURE, VOLTAGE, Floats, Samples
from edgesoh.simulate.devices.device import StreamDevice


class VeDirectDevice(StreamDevice):
    most_a = 10000.0
    most_v = 1000.0
    most_cells = sys.maxsize  # a shunt does not see them
    idle = b"\r\n"

    def frames(self, samples: Samples) -> list[bytes]:
        return [_block(row) for row in samples.table]


def _block(row: Floats) -> bytes:
    fields = {
        "PID": "0xA389",
        "V": round(1000 * row[VOLTAGE]),
        "T": round(row[TEMPERATURE]) if math.isfinite(row[TEMPERATURE]) else "---",
        "I": round(1000 * row[CURRENT]),
        "CE": "---",
        "SOC": "---",
        "MON": 0,
    }
    text = "".join(f"\r\n{label}\t{value}" for label, value in fields.items()).encode() + vedirect.LAST_FIELD
    return text + bytes([-sum(text) % 256])
