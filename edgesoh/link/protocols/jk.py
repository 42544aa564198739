"""JK (Jikong) on its logic-level UART. Replies hold the settings password, which is stepped over."""

import struct
from collections.abc import Iterator

from edgesoh.link.decoder import Fields, PolledDecoder, Query, Request

START, STOP = b"NW", 0x68
HEADER = struct.Struct(">2sH4xBBB")  # start, length less 2, command, sender, kind
TRAILER_SIZE = 9
LONGEST_FRAME = 1024  # one of 32 cells has 339 bytes
READ, READ_ALL = 0x03, 0x06
REQUEST, REPLY = 0, 1
QUERY = Query(bytes.fromhex("4e57 0013 00000000 06 03 00 00 00000000 68 00000129"))

CELLS, MOSFET, PROBE_1, PROBE_2, VOLTAGE, CURRENT, SOC = 0x79, 0x80, 0x81, 0x82, 0x83, 0x84, 0x85
CYCLES, CAPACITY, PASSWORD, ENCODING = 0x87, 0xAA, 0xB2, 0xC0
WIDTHS = (
    dict.fromkeys([*range(0x80, 0x85), 0x87, 0x8A, 0x8B, 0x8C, *range(0x8E, 0xA9), 0xAD, 0xB0], 2)
    | dict.fromkeys([0x85, 0x86, 0x9D, 0xA9, 0xAB, 0xAC, 0xAE, 0xAF, 0xB1, 0xB3, 0xB8, 0xC0], 1)
    | dict.fromkeys([0x89, 0xAA, 0xB5, 0xB6, 0xB9], 4)
    | {PASSWORD: 10, 0xB4: 8, 0xB7: 15, 0xBA: 24}
)
CHARGING = 0x8000
OLD_ZERO_A = 10000  # in hundredths of an amp
FROST = 100  # temperatures count down from here
HOT_C = 60


def checksum(covered: bytes) -> bytes:
    return (sum(covered) & 0xFFFF).to_bytes(2, "big")


def _spans(data: bytes) -> Iterator[tuple[int, int]]:
    """Where frames may start and end. An end beyond `data` is of one that is still arriving."""
    start = -1
    while (start := data.find(START[0], start + 1)) >= 0:
        head = data[start : start + 4]
        if len(head) < 4:
            if START.startswith(head[:2]):
                yield start, len(data) + 1
        elif head[:2] == START:
            size = int.from_bytes(head[2:], "big") + 2
            if HEADER.size + TRAILER_SIZE < size <= LONGEST_FRAME:
                yield start, start + size


def _is_sound(frame: bytes, kind: int) -> bool:
    return frame[10] == kind and frame[-5] == STOP and frame[-2:] == checksum(frame[:-4])


class JkDecoder(PolledDecoder):
    replies_hold_secret = True
    baud = 115200
    queries = (QUERY,)
    pause_s = 0.1
    reply_s = 5.0  # what JK's document allows

    _buffer = b""

    def find_request(self, data: bytes) -> Request | None:
        for start, end in _spans(data):
            if end <= len(data) and _is_sound(frame := data[start:end], REQUEST):
                reads_all = frame[8] in (READ, READ_ALL) and frame[HEADER.size] == 0
                return Request(start, end, QUERY if reads_all else None)
        return None

    def expect(self, query: Query) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> Fields | None:
        buffer = self._buffer + data
        unfinished = len(buffer)
        for start, end in _spans(buffer):
            if end > len(buffer):
                unfinished = min(unfinished, start)
            elif _is_sound(frame := buffer[start:end], REPLY) and frame[HEADER.size] == CELLS:
                fields = self._decode(frame[HEADER.size : -TRAILER_SIZE])
                if fields is not None:
                    self._buffer = b""
                    return fields
        # Keep only a frame that is still arriving: a damaged one holds the password too.
        self._buffer = buffer[unfinished:]
        return None

    def _decode(self, body: bytes) -> Fields | None:
        if len(body) < 2 or body[1] % 3:
            return None
        cells, tagged = body[2 : 2 + body[1]], body[2 + body[1] :]
        values = _walk(tagged)
        if VOLTAGE not in values or CURRENT not in values:
            return None
        # It is the last field, and so within reach even when an unknown tag has ended the walk.
        encoding = values.get(ENCODING, tagged[-1] if tagged[-2] == ENCODING else None)
        if encoding not in (0, 1):
            self.remark = "the BMS does not say how it encodes its current; check the current against a meter"
        raw = values[CURRENT]
        centi_a = OLD_ZERO_A - raw if encoding == 0 else raw - CHARGING if raw & CHARGING else -raw
        hot = any(HOT_C <= values.get(tag, 0) < FROST for tag in (MOSFET, PROBE_1, PROBE_2))
        return {
            "voltage_v": values[VOLTAGE] / 100,
            "current_a": centi_a / 100,
            "cell_voltages_v": tuple(mv / 1000 for _, mv in struct.iter_unpack(">BH", cells)),
            "temperatures_c": tuple(
                _celsius(values[tag], hot) for tag in (PROBE_1, PROBE_2) if tag in values
            ),
            "soc_pct": values.get(SOC),
            "full_ah": values.get(CAPACITY),
            "cycles": values.get(CYCLES),
        }


def _walk(tagged: bytes) -> dict[int, int]:
    """The numbers by tag, up to the first tag of unknown width. Tags also occur inside values."""
    values = {}
    at = 0
    while at < len(tagged) and (tag := tagged[at]) in WIDTHS and at + WIDTHS[tag] < len(tagged):
        if WIDTHS[tag] <= 4:  # the wider ones are text, the password among them
            values[tag] = int.from_bytes(tagged[at + 1 : at + 1 + WIDTHS[tag]], "big")
        at += 1 + WIDTHS[tag]
    return values


def _celsius(raw: int, hot: bool) -> float:
    """Exactly 100 has been seen just below freezing, so it means boiling only beside another hot sensor."""
    return float(raw if raw < FROST or (raw == FROST and hot) else FROST - raw)
