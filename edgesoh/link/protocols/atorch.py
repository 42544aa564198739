"""Atorch's DL24 load, and its DC meters."""

from edgesoh.link.decoder import StreamDecoder
from edgesoh.link.protocols.stamps import Stamps
from edgesoh.link.reading import Reading

REPORT = b"\xff\x55\x01"
DC_DEVICE = 0x02
FRAME_BYTES = 36


def checksum(covered: bytes) -> int:
    return sum(covered) & 0xFF ^ 0x44


class AtorchDecoder(StreamDecoder):
    baud = 9600

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._buffer = b""
        self._stamps = Stamps()

    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        buffer = self._buffer + data
        readings, start = [], 0
        while 0 <= (found := buffer.find(REPORT, start)) <= len(buffer) - FRAME_BYTES:
            frame = buffer[found : found + FRAME_BYTES]
            start = found + 1
            # A frame that was cut short runs into the next, and would pass an 8-bit sum one time in 256.
            if frame[-1] != checksum(frame[2:-1]) or REPORT + frame[3:4] in frame[1:]:
                continue
            start = found + FRAME_BYTES
            if frame[3] == DC_DEVICE:
                readings.append(self._reading(frame, now_s))
            else:
                self.remark = "this is an AC or USB meter, whose reports differ; use a DL24 or a DC meter"
        self._buffer = buffer[start:][1 - FRAME_BYTES :]
        return readings

    def _reading(self, frame: bytes, now_s: float) -> Reading:
        volts, amps, charge = (int.from_bytes(frame[at : at + 3], "big") for at in (4, 7, 10))
        # The temperature in the frame is the instrument's, not the battery's.
        return Reading(
            **self._stamps.at(now_s), voltage_v=volts / 10, current_a=-amps / 1000, counter_ah=-charge / 100
        )
