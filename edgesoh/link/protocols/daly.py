"""Daly's 13-byte frames, on UART or RS485."""

import struct
from collections.abc import Iterator

from edgesoh.link.decoder import Fields, PolledDecoder, Query, Request

START, DATA_SIZE, FRAME_SIZE = 0xA5, 8, 13
PACK, COUNTS, CELLS, PROBES, REMAINING, RATED = 0x90, 0x94, 0x95, 0x96, 0x93, 0x50
COMMANDS = (PACK, COUNTS, CELLS, PROBES, REMAINING, RATED)  # COUNTS says how long the next two replies are
# By our address: the byte that asks, and the byte that answers. Some boards heed only Bluetooth's 0x80.
HOST = {0: 0x80} | {board: 0x3F + board for board in range(1, 17)}
BOARD = {host: max(address, 1) for address, host in HOST.items()}
PACK_DATA = struct.Struct(">H2xHH")  # voltage, current, state of charge
COUNTS_DATA = struct.Struct(">BB3xHx")  # cells, probes, cycles
BURST_DATA = {CELLS: struct.Struct(">B3Hx"), PROBES: struct.Struct("8B")}  # the frame's number, then values
ZERO_A = 30000  # in tenths of an amp
ZERO_C = 40


def seal(sender: int, command: int, data: bytes = bytes(DATA_SIZE)) -> bytes:
    covered = bytes([START, sender, command, DATA_SIZE]) + data
    return covered + bytes([sum(covered) & 0xFF])


def _frames(data: bytes) -> Iterator[tuple[int, bytes]]:
    start = -1
    while 0 <= (start := data.find(START, start + 1)) <= len(data) - FRAME_SIZE:
        frame = data[start : start + FRAME_SIZE]
        if frame == seal(frame[1], frame[2], frame[4:-1]):
            yield start, frame


class DalyDecoder(PolledDecoder):
    baud = 9600
    addresses = range(len(HOST))
    usual_addresses = (1, 0)
    pause_s = 0.05  # also outlasts the gaps in a burst, which may go on after the last cell
    reply_s = 0.5

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        self.address: int
        super().__init__(1 if address is None else address, dialect)
        host = HOST[self.address]
        self.queries = tuple(Query(seal(host, command), required=command == PACK) for command in COMMANDS)
        self._board = BOARD[host]
        self._counts: dict[int, int] = {}
        self._first_number = 1  # as in every recording; Daly's document starts at 0
        self.expect(self.queries[0])

    def find_request(self, data: bytes) -> Request | None:
        for start, frame in _frames(data):
            if frame[1] in BOARD:
                ours = BOARD[frame[1]] == self._board and frame[2] in COMMANDS
                return Request(
                    start, start + FRAME_SIZE, self.queries[COMMANDS.index(frame[2])] if ours else None
                )
        return None

    def expect(self, query: Query) -> None:
        self._buffer = b""
        self._command = query.request[2]
        self._burst: list[int] = []
        self._next_number = self._first_number

    def feed(self, data: bytes) -> Fields | None:
        buffer = self._buffer + data
        self._buffer = buffer[1 - FRAME_SIZE :]
        for _, frame in _frames(buffer):
            # A sleeping unit echoes the request, which passes the checksum and would read as 3000 A.
            if frame[1:3] == bytes([self._board, self._command]):
                fields = self._decode(frame[4:-1])
                if fields is not None:
                    return fields
        return None

    def _decode(self, data: bytes) -> Fields | None:
        if self._command == PACK:
            volts, amps, soc = PACK_DATA.unpack(data)
            return {"voltage_v": volts / 10, "current_a": (ZERO_A - amps) / 10, "soc_pct": soc / 10}
        if self._command == COUNTS:
            self._counts[CELLS], self._counts[PROBES], cycles = COUNTS_DATA.unpack(data)
            return {"cycles": cycles}
        if self._command == REMAINING:
            return {"remaining_ah": int.from_bytes(data[4:], "big") / 1000}
        if self._command == RATED:
            return {"design_ah": int.from_bytes(data[:4], "big") / 1000}
        return self._add_to_burst(data)

    def _add_to_burst(self, data: bytes) -> Fields | None:
        # Unused slots hold leftovers that look like cells, so without the count nothing can be believed.
        count = self._counts.get(self._command)
        if count is None:
            return {}
        number, *values = BURST_DATA[self._command].unpack(data)
        if number == 0 and any(values):  # a blank frame is padding
            self._first_number = 0
        if number == self._first_number:
            self._burst = []
        elif number != self._next_number:
            # The tail of an earlier reply, or a frame was lost: wait for a burst to begin.
            self._next_number = self._first_number
            return None
        self._burst += values
        self._next_number = number + 1
        if len(self._burst) < count:
            return None
        self._next_number = self._first_number
        if self._command == CELLS:
            return {"cell_voltages_v": tuple(mv / 1000 for mv in self._burst[:count])}
        return {"temperatures_c": tuple(float(raw - ZERO_C) for raw in self._burst[:count])}
