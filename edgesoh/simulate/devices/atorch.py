"""A DL24 load, through which no charging current flows. Its counters stay at zero."""

import sys

from edgesoh.link.protocols import atorch
from edgesoh.samples import Samples
from edgesoh.simulate.devices.device import StreamDevice


class AtorchDevice(StreamDevice):
    most_a = 16777.0
    most_v = 1677721.0
    most_cells = sys.maxsize  # a load does not see them
    idle = b"\x00"

    def frames(self, samples: Samples) -> list[bytes]:
        return list(map(_frame, samples.current_a.tolist(), samples.voltage_v.tolist()))


def _frame(amps: float, volts: float) -> bytes:
    numbers = b"".join(steps.to_bytes(3, "big") for steps in (round(10 * volts), round(1000 * max(-amps, 0))))
    frame = (atorch.REPORT + bytes([atorch.DC_DEVICE]) + numbers).ljust(atorch.FRAME_BYTES - 1, b"\x00")
    return frame + bytes([atorch.checksum(frame[2:])])
