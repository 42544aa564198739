"""The "~" framing, in hex text, that Pylontech, PACE, Seplos and EG4 share. Their scales differ."""

import re
import struct
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from edgesoh.link.decoder import Fields, PolledDecoder, Query, Request

FRAME = re.compile(rb"~((?:[0-9A-Fa-f]{2}){6,2053})([0-9A-Fa-f]{4})\r")
LONGEST_FRAME = 18 + 4094
MEASUREMENTS = 0x42
COMMANDS = range(0x40, 0xE0)  # a reply has a return code in their place
ALL_PACKS = 0xFF
REFUSALS = {1: "version", 2: "checksum", 3: "length", 4: "command", 5: "format", 6: "data"}
NO_PROBE = (0, 0xFFFF)
LONGEST_EXTRA = 64  # of undocumented bytes after each pack


@dataclass(frozen=True)
class Frame:
    version: int
    address: int
    device_type: int
    code: int
    info: bytes

    def encode(self) -> bytes:
        head = bytes([self.version, self.address, self.device_type, self.code]) + _length(self.info)
        text = (head + self.info).hex().upper().encode()
        return b"~%s%04X\r" % (text, -sum(text) & 0xFFFF)


def _length(info: bytes) -> bytes:
    size = 2 * len(info)
    check = -(size + (size >> 4) + (size >> 8)) & 0xF
    return (check << 12 | size).to_bytes(2, "big")


def _frames(data: bytes) -> Iterator[tuple[Frame, int, int]]:
    for found in FRAME.finditer(data):
        raw = bytes.fromhex(found[1].decode())
        if int(found[2], 16) == -sum(found[1]) & 0xFFFF and raw[4:6] == _length(raw[6:]):
            yield Frame(raw[0], raw[1], raw[2], raw[3], raw[6:]), found.start(), found.end()


class LayoutError(Exception):
    """The payload is not laid out as this dialect's."""


class Payload:
    """Big-endian values, taken in order."""

    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, layout: str) -> tuple[Any, ...]:
        size = struct.calcsize(">" + layout)
        if size > len(self.rest):
            raise LayoutError
        taken, self.rest = self.rest[:size], self.rest[size:]
        return struct.unpack(">" + layout, taken)

    def counted_words(self, uncounted: int = 0) -> tuple[int, ...]:
        return self.take(f"{self.take('B')[0] + uncounted}H")


class TildeDecoder(PolledDecoder):
    addresses = range(16)
    pause_s = 0.1
    reply_s = 1.5

    version: ClassVar[int] = 0x20
    device_type: ClassVar[int] = 0x46
    repeats_address: ClassVar[bool] = True  # in the request's payload
    steps_per_a: ClassVar[int] = 100
    steps_per_v: ClassVar[int]
    steps_per_ah: ClassVar[int] = 100
    zero_c: ClassVar[int] = 2731  # in tenths of a kelvin
    uncounted_probes: ClassVar[int] = 0

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        self.address: int
        super().__init__(self.usual_addresses[0] if address is None else address, dialect)
        info = bytes([self.address] if self.repeats_address else [])
        self.queries = (
            Query(Frame(self.version, self.address, self.device_type, MEASUREMENTS, info).encode()),
        )
        self.expect(self.queries[0])

    @abstractmethod
    def _claims(self, payload: Payload) -> Fields:
        """Take what follows a pack's remaining charge."""

    def _extra(self, data: bytes) -> Fields:
        """What is known of the bytes that some firmware adds to each pack."""
        return {}

    def _place(self, asked: int) -> int:
        """Where our pack comes in the reply of the pack at `asked` for all of them."""
        return self.address - asked

    def find_request(self, data: bytes) -> Request | None:
        for frame, start, end in _frames(data):
            if frame.code in COMMANDS:
                query = None
                if (frame.code, frame.device_type) == (MEASUREMENTS, self.device_type):
                    if frame.info == bytes([ALL_PACKS]):
                        query = Query(data[start:end]) if self._place(frame.address) >= 0 else None
                    elif frame.address == self.address and frame.info in (b"", bytes([self.address])):
                        query = self.queries[0]
                return Request(start, end, query)
        return None

    def expect(self, query: Query) -> None:
        self._buffer = b""
        self._asked = next(_frames(query.request))[0]

    def feed(self, data: bytes) -> Fields | None:
        buffer = self._buffer + data
        _, start, unfinished = buffer[-LONGEST_FRAME:].rpartition(b"~")
        self._buffer = start + unfinished if start and b"\r" not in unfinished else b""
        for frame, _start, _end in _frames(buffer):
            # An echoed request passes both checks, but has its command where the return code belongs.
            if frame.code not in COMMANDS and self._asked.address in (frame.address, ALL_PACKS):
                fields = self._decode(frame)
                if fields is not None:
                    return fields
        return None

    def _decode(self, frame: Frame) -> Fields | None:
        if frame.code:
            cause = f"the request's {REFUSALS[frame.code]}" if frame.code in REFUSALS else "the request"
            self.remark = f"the BMS refuses {cause} (code {frame.code:02X}); check --protocol"
            return {}
        try:
            if (frame.version, frame.device_type) != (self.version, self.device_type):
                raise LayoutError
            payload = Payload(frame.info)
            _, count = payload.take("BB")
            if self._asked.info != bytes([ALL_PACKS]):
                return self._pack(payload) | self._extra(payload.rest)
            return self._one_of(count, payload.rest)
        except LayoutError:
            self.remark = (
                'the BMS answers in another "~" dialect; try --protocol pylontech, pace, seplos or eg4'
            )
            return None

    def _one_of(self, count: int, data: bytes) -> Fields:
        place = self._place(self._asked.address)
        if not 0 <= place < count:
            self.remark = f"a reply for all {count} packs has none at address {self.address}; check --address"
            return {}
        # Nothing says how many bytes are added to each pack, so find the number that uses up the reply.
        for extra in range(LONGEST_EXTRA + 1):
            payload = Payload(data)
            try:
                packs = [self._pack(payload) | self._extra(*payload.take(f"{extra}s")) for _ in range(count)]
            except LayoutError:
                continue
            if not payload.rest and all(pack["cell_voltages_v"] for pack in packs):
                return packs[place]
        if place == 0:
            return self._pack(Payload(data))
        self.remark = "the packs in a reply for all of them cannot be told apart; ask each pack alone"
        return {}

    def _pack(self, payload: Payload) -> Fields:
        cells_v = tuple(mv / 1000 for mv in payload.counted_words())
        probes = payload.counted_words(self.uncounted_probes)
        amps, volts, remaining = payload.take("hHH")
        voltage_v = volts / self.steps_per_v
        # Dialects with the same header differ tenfold in scale, and only the cells give that away.
        low_v, high_v = sorted((sum(cells_v), voltage_v))
        if 8 * low_v < high_v < 12 * low_v:
            raise LayoutError
        return {
            "voltage_v": voltage_v,
            "current_a": amps / self.steps_per_a,
            "cell_voltages_v": cells_v,
            "temperatures_c": tuple((raw - self.zero_c) / 10 for raw in probes if raw not in NO_PROBE),
            "remaining_ah": remaining / self.steps_per_ah,
        } | self._claims(payload)
