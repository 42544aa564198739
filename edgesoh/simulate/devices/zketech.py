"""An EBC-A20 that streams without being greeted. Its charge counter stays at zero."""

import sys

from edgesoh.link.protocols import zketech
from edgesoh.samples import Samples
from edgesoh.simulate.devices.device import StreamDevice


class ZketechDevice(StreamDevice):
    most_a = 575.99
    most_v = 57.599
    most_cells = sys.maxsize  # a tester does not see them
    idle = b"\xf8"

    def frames(self, samples: Samples) -> list[bytes]:
        return list(map(_frame, samples.current_a.tolist(), samples.voltage_v.tolist()))


def _frame(amps: float, volts: float) -> bytes:
    steps = round(abs(amps) * zketech.STEPS_PER_A[zketech.A20])
    state = zketech.RUNNING if steps else zketech.IDLE
    program = zketech.FIRST_CHARGE_PROGRAM if amps > 0 else 0
    numbers = (*divmod(steps, zketech.BASE), *divmod(round(1000 * volts), zketech.BASE))
    payload = bytes([10 * state + program, *numbers, *bytes(10), zketech.A20])
    return bytes([0xFA, *payload, zketech.checksum(payload), 0xF8])
