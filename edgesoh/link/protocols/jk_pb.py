"""JK-PB, the "inverter BMS", on RS485: 300-byte frames, each followed by a Modbus acknowledgement."""

import re
import struct
from dataclasses import dataclass

from edgesoh.link.decoder import Fields, PolledDecoder, Query, Request, StreamDecoder
from edgesoh.link.protocols import modbus
from edgesoh.link.reading import Reading

START = bytes.fromhex("55 aa eb 90")
FRAME_SIZE = 300
SETTINGS, LIVE = 1, 2  # the third kind, device details, holds the PIN and is never decoded
REGISTERS = {SETTINGS: 0x161E, LIVE: 0x1620}
REGISTER_PAGES = range(0x10, 0x18)  # the high bytes of the pack's own registers
WRITE = 0x10
ACKNOWLEDGEMENT_SIZE = 8
ACKNOWLEDGEMENT_S = 0.5  # it follows at once, so after this long none is coming
CELLS_AT, CELLS = 6, struct.Struct("<32HI")  # voltages, and a bit for each fitted cell
# Voltage, current, two probes, state of charge, remaining, full, cycles, state of health.
PACK_AT, PACK = 150, struct.Struct("<I4xihh7xBiII4xB")
DESIGN_AT, DESIGN = 130, struct.Struct("<I")
NO_PROBE = -2000
# A read or a single write, or a write of up to 16 registers.
MODBUS_REQUEST = re.compile(
    rb"(?=(.[\x03\x04]..\x00[\x01-\x7d]..|.\x06.{6})|(.\x10..\x00[\x01-\x10]))", re.DOTALL
)


def trigger(address: int) -> bytes:
    """A write that changes no setting. Registers beside this one calibrate and switch the pack."""
    return modbus.seal(struct.pack(">BBHHBH", address, WRITE, REGISTERS[LIVE], 1, 2, 0))


def acknowledgement(address: int, kind: int) -> bytes:
    return modbus.seal(struct.pack(">BBHH", address, WRITE, REGISTERS[kind], 1))


@dataclass
class _Message:
    kind: int
    fields: Fields
    time_s: float
    address: int | None = None  # None if no acknowledgement came


class _Framer:
    """Pairs frames with their acknowledgements. It keeps no bytes of a frame once that is whole."""

    def __init__(self) -> None:
        self._buffer = b""
        self._waiting: _Message | None = None

    def feed(self, data: bytes, now_s: float) -> list[_Message]:
        buffer, at, messages = self._buffer + data, 0, []
        while True:
            if message := self._waiting:
                after = buffer[at : at + 1 + ACKNOWLEDGEMENT_SIZE]
                message.address = _sender(after, message.kind)
                late = not data and now_s - message.time_s > ACKNOWLEDGEMENT_S
                if message.address is None and len(after) <= ACKNOWLEDGEMENT_SIZE and not late:
                    break
                # Anything else there may be a damaged acknowledgement, from any pack.
                if message.address is not None or not after or after.startswith(START):
                    messages.append(message)
                self._waiting = None
            start = buffer.find(START, at)
            at = max(at, len(buffer) + 1 - len(START)) if start < 0 else start
            frame = buffer[at : at + FRAME_SIZE]
            if len(frame) < FRAME_SIZE:
                break
            # A cut frame that runs into the next passes so short a checksum one time in 256.
            if frame[-1] != sum(frame[:-1]) & 0xFF or START in buffer[at + 1 : at + FRAME_SIZE + 3]:
                at += 1
                continue
            at += FRAME_SIZE
            if frame[4] in REGISTERS:
                self._waiting = _Message(frame[4], _decode(frame), now_s)
        self._buffer = buffer[at:]
        return messages


def _sender(after: bytes, kind: int) -> int | None:
    for rest in (after, after.removeprefix(b"\0")):  # some boards put a zero first
        if rest and rest.startswith(acknowledgement(rest[0], kind)):
            return rest[0]
    return None


def _decode(frame: bytes) -> Fields:
    if frame[4] == SETTINGS:
        return {"design_ah": DESIGN.unpack_from(frame, DESIGN_AT)[0] / 1000}
    *cells_mv, fitted = CELLS.unpack_from(frame, CELLS_AT)
    volts, amps, *probes, soc, remaining, full, cycles, soh = PACK.unpack_from(frame, PACK_AT)
    return {
        "voltage_v": volts / 1000,
        "current_a": amps / 1000,
        "cell_voltages_v": tuple(mv / 1000 for cell, mv in enumerate(cells_mv) if fitted >> cell & 1),
        "temperatures_c": tuple(raw / 10 for raw in probes if raw != NO_PROBE),
        "soc_pct": soc,
        "remaining_ah": remaining / 1000,
        "full_ah": full / 1000,
        "cycles": cycles,
        "soh_pct": soh,
    }


class JkPbDecoder(StreamDecoder):
    """Listens to a bus that the pack at address 0 runs. Given no address, it follows the first pack heard."""

    baud = 115200
    addresses = range(16)

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._chosen = address is not None
        self._framer = _Framer()
        self._settings: Fields = {}

    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        readings = []
        for message in self._framer.feed(data, now_s):
            if not self._is_ours(message.address):
                continue
            if message.kind == SETTINGS:
                self._settings = message.fields
            else:
                fields = message.fields | self._settings
                readings.append(Reading(time_s=round(message.time_s, 3), address=self.address, **fields))
        return readings

    def _is_ours(self, sender: int | None) -> bool:
        if self.address is None and sender is None:
            self.remark = "the frames do not say which pack sent them; make sure that only one is on the line"
        elif self.address is None:
            self.address, self._settings = sender, {}
        elif sender not in (None, self.address) and not self._chosen:
            self.remark = (
                f"following pack {self.address}, but pack {sender} is heard too; choose with --address"
            )
        return sender == self.address


class JkPbPolledDecoder(PolledDecoder):
    """Asks, on a bus where no pack has address 0."""

    baud = 115200
    addresses = range(1, 16)
    usual_addresses = (1, 2)
    pause_s = 0.1  # closer requests have made the wrong pack answer
    reply_s = 0.5

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        self.address: int
        super().__init__(1 if address is None else address, dialect)
        self.queries = (Query(trigger(self.address)),)
        self._framer = _Framer()

    def find_request(self, data: bytes) -> Request | None:
        for found in MODBUS_REQUEST.finditer(data):
            start = found.start()
            end = start + (8 if found[1] else 9 + 2 * found[2][-1])
            request = data[start:end]
            # An acknowledgement and the zeros after it also pass the CRC, but give no count of bytes.
            whole = end <= len(data) and (found[1] or request[6] == 2 * request[5])
            # A frame's bytes can pass the CRC by chance, so a request for any other device needs quiet after it.
            likely = request[2] in REGISTER_PAGES or end == len(data)
            if whole and likely and request == modbus.seal(request[:-2]):
                return Request(start, end, self.queries[0] if request == self.queries[0].request else None)
        return None

    def expect(self, query: Query) -> None:
        self._framer = _Framer()

    def feed(self, data: bytes) -> Fields | None:
        for message in self._framer.feed(data, 0.0):
            if message.kind == LIVE and message.address == self.address:
                return message.fields
        return None
