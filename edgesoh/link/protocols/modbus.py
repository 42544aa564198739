"""Modbus RTU, read by a register map."""

import math
import re
import struct

from edgesoh.link.decoder import Fields, PolledDecoder, Query, Request
from edgesoh.link.protocols import registers
from edgesoh.link.protocols.registers import COUNTS, ESSENTIAL, LISTS, READ_FUNCTIONS, Value

READ = struct.Struct(">BBHH")  # address, function, first register, count
REQUEST_BYTES, REPLY_OVERHEAD, LONGEST_FRAME = 8, 5, 256
EXCEPTION = 0x80
LONG_WRITES = (0x0F, 0x10)
HEAD = re.compile(rb"(?=[\x00-\xf7][\x01-\x06\x0f\x10].)", re.DOTALL)  # an address and a usual function
NOT_FITTED = {"u16": (0xFFFF,), "s16": (-0x8000, 0x7FFF)}
CELL_SUM_SHARE = 0.03  # less than one cell in 32, and more than the drop along the pack's own wiring
LEAST_CELL_V = 0.1  # a count that is taken for a cell reads as some millivolts


def _crc_step(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ 0xA001 * (value & 1)
    return value


CRC_TABLE = tuple(map(_crc_step, range(256)))


def seal(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc = crc >> 8 ^ CRC_TABLE[(crc ^ byte) & 0xFF]
    return body + crc.to_bytes(2, "little")


def _frame_at(data: bytes, start: int, length: int) -> bytes | None:
    frame = data[start : start + length]
    return frame if len(frame) == length and seal(frame[:-2]) == frame else None


def asked_registers(request: bytes) -> range:
    _, _, first, count = READ.unpack_from(request)
    return range(first, first + count)


class _WrongMapError(Exception):
    """The registers cannot mean what the map says."""


class ModbusDecoder(PolledDecoder):
    baud = 9600
    other_bauds = (19200,)
    addresses = registers.ADDRESSES
    usual_addresses = (1, 0, 0x30, 0xF7, 2)
    takes_dialect = True
    dialects = registers.BUILT_IN

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self.map = registers.load_map(dialect)
        self.address = self.map.address if address is None else address
        self.baud, self.pause_s = self.map.baud, self.map.pause_s
        queries = map(self._query, self.map.reads)
        self.queries = tuple(sorted(queries, key=lambda query: not query.required))
        self._request = self.queries[0].request
        self._buffer = b""
        self._pack_v: float | None = None

    def _query(self, read: range) -> Query:
        request = seal(READ.pack(self.address, self.map.function, read.start, len(read)))
        return Query(request, required=any(self.map.values[name].lies_in(read) for name in ESSENTIAL))

    def find_request(self, data: bytes) -> Request | None:
        own = (self._request, *(query.request for query in self.queries))
        own_sizes = {2 * len(read) for read in self.map.reads}
        reply_end = 0
        for start in (head.start() for head in HEAD.finditer(data)):
            if start < reply_end:
                continue
            function, size = data[start + 1 : start + 3]
            # One run of a reply's bytes in 65536 has a request's checksum, so replies are stepped over.
            if function in READ_FUNCTIONS and size and not data.startswith(own, start):
                end = start + REPLY_OVERHEAD + size
                arriving = end > len(data) and function == self.map.function and size in own_sizes
                if arriving or (size % 2 == 0 and _frame_at(data, start, end - start)):
                    reply_end = end
                    continue
            length = REQUEST_BYTES
            if function in LONG_WRITES:
                length += 1 + sum(data[start + 6 : start + 7])
            if frame := _frame_at(data, start, length):
                return Request(start, start + length, self._telling(frame))
        return None

    def _telling(self, request: bytes) -> Query | None:
        read = asked_registers(request)
        if (request[0], request[1]) != (self.address, self.map.function) or len(read) not in COUNTS:
            return None
        return (
            self._query(read) if any(value.register in read for value in self.map.values.values()) else None
        )

    def expect(self, query: Query) -> None:
        self._buffer = b""
        self._request = query.request

    def feed(self, data: bytes) -> Fields | None:
        buffer = self._buffer + data
        self._buffer = buffer[-LONGEST_FRAME:]
        address, function = self._request[:2]
        read = asked_registers(self._request)
        heads = (bytes([address, function, 2 * len(read)]), bytes([address, function | EXCEPTION]))
        for start in range(len(buffer)):
            # An echo with a zero after it has the checksum of a reply.
            if not buffer.startswith(heads, start) or buffer.startswith(self._request, start):
                continue
            refused = buffer[start + 1] != function
            if frame := _frame_at(buffer, start, REPLY_OVERHEAD + (0 if refused else 2 * len(read))):
                self._buffer = b""
                if not refused:
                    return self._decode(read, frame[3:-2])
                asked = f"registers {read[0]} to {read[-1]}"
                self.remark = f"the device refuses {asked} (exception {frame[2]}); check --dialect"
                return {}
        return None

    def _decode(self, read: range, data: bytes) -> Fields:
        try:
            found = ((name, _value(name, value, read, data)) for name, value in self.map.values.items())
            fields: Fields = {name: value for name, value in found if value is not None}
            self._pack_v = fields.get("voltage_v", self._pack_v)
            if fields.get("cell_voltages_v"):
                self._check_cells(fields["cell_voltages_v"])
        except _WrongMapError as error:
            self.remark = f"{error}, so such replies are dropped; check that --dialect is this device's map"
            return {}
        return fields

    def _check_cells(self, cells_v: tuple[float, ...]) -> None:
        if min(cells_v) < LEAST_CELL_V:
            raise _WrongMapError(f"a cell reads under {LEAST_CELL_V} V")
        if self._pack_v is None:
            return
        cell, pack = self.map.values["cell_voltages_v"], self.map.values["voltage_v"]
        steps = ((cell, len(cells_v)), (pack, 1))
        rounding_v = sum(count * abs(value.scale) for value, count in steps if "f32" not in value.type)
        if abs(sum(cells_v) - self._pack_v) > CELL_SUM_SHARE * self._pack_v + rounding_v:
            raise _WrongMapError("the cells do not add up to the pack's voltage")


def _value(name: str, value: Value, read: range, data: bytes) -> float | tuple[float, ...] | None:
    """`None` if the reply does not hold all of it."""
    count = value.count
    if value.count_register is not None:
        if value.count_register not in read:
            return None
        (count,) = struct.unpack_from(">H", data, 2 * read.index(value.count_register))
        if count > value.count:
            raise _WrongMapError(f"the device counts more {name} than the map's {value.count}")
    span = value.span(count)
    if span.start < read.start or span.stop > read.stop:
        return None
    starts = (2 * (register - read.start) for register in span[:: value.width])
    raws = [struct.unpack(value.code, value.in_order(data[at : at + 2 * value.width]))[0] for at in starts]
    if name in LISTS:
        raws = [raw for raw in raws if raw not in NOT_FITTED.get(value.type, ()) and not math.isnan(raw)]
    while name == "cell_voltages_v" and raws and not raws[-1]:
        raws.pop()  # the pack has fewer cells than the board has inputs
    if not all(map(math.isfinite, raws)):
        raise _WrongMapError(f"{name} is not a number")
    numbers: list[float] = [round((raw + value.offset) * value.scale, 9) or 0.0 for raw in raws]
    if name in LISTS:
        return tuple(numbers)
    return round(numbers[0]) if name == "cycles" else numbers[0]
