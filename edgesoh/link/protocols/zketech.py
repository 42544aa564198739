"""ZKETECH's EBC battery testers."""

import re
from functools import reduce
from operator import xor
from typing import NamedTuple

from edgesoh.link.decoder import StreamDecoder
from edgesoh.link.protocols.stamps import Stamps
from edgesoh.link.reading import Reading

BASE = 240  # of its numbers, which keeps the marks FA and F8 out of them
FRAME = re.compile(rb"\xfa([\x00-\xef]{16})(.)\xf8", re.DOTALL)
FRAME_BYTES = 19
IDLE, RUNNING, FINISHED = range(3)
FIRST_CHARGE_PROGRAM = 2
A05, A10H, A20 = 5, 6, 9
STEPS_PER_A = {A05: 1000, A10H: 100, A20: 100}
# The least high byte of each range of the charge counter, then its zero and its steps to an ampere-hour.
CHARGE_RANGES = ((0xE0, 53248, 10), (0x80, 32768, 100), (0x00, 0, 1000))


class Report(NamedTuple):
    state: int
    program: int
    model: int
    current_steps: int
    voltage_v: float
    step_ah: float


def checksum(payload: bytes) -> int:
    return reduce(xor, payload) % BASE


def report(payload: bytes) -> Report:
    current, millivolts, charge = (BASE * payload[at] + payload[at + 1] for at in (1, 3, 5))
    zero, steps_per_ah = next((zero, steps) for least, zero, steps in CHARGE_RANGES if payload[5] >= least)
    state, program = divmod(payload[0] % 100, 10)  # a version report adds 100
    return Report(state, program, payload[15], current, millivolts / 1000, (charge - zero) / steps_per_ah)


class ZketechDecoder(StreamDecoder):
    baud = 9600
    parity = "even"
    greeting = bytes.fromhex("fa 05 00 00 00 00 00 00 05 f8")

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._buffer = b""
        self._stamps = Stamps()

    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        buffer = self._buffer + data
        self._buffer = buffer[1 - FRAME_BYTES :]
        # Some firmware reduces the check byte by the base, and some does not.
        payloads = [
            payload for payload, check in FRAME.findall(buffer) if check[0] % BASE == checksum(payload)
        ]
        return [reading for payload in payloads if (reading := self._reading(report(payload), now_s))]

    def _reading(self, said: Report, now_s: float) -> Reading | None:
        if said.state > FINISHED:
            return None
        if said.model not in STEPS_PER_A:
            self.remark = f"the scale of model {said.model}'s current is unknown; use an EBC-A05, A10H or A20"
            return None
        sign = 1 if said.program >= FIRST_CHARGE_PROGRAM else -1
        return Reading(
            **self._stamps.at(now_s),
            voltage_v=said.voltage_v,
            current_a=sign * said.current_steps / STEPS_PER_A[said.model],
            counter_ah=sign * said.step_ah or 0.0,
        )
