"""JBD, also sold as Jiabaida, Xiaoxiang and Overkill."""

import struct

from edgesoh.link.decoder import Fields, PolledDecoder, Query

START, STOP = 0xDD, 0x77
GOOD, REFUSED = 0x00, 0x80
ANY_REGISTER = 0xA5  # an old board puts this where the register belongs
PACK_REGISTER, CELL_REGISTER = 0x03, 0x04
PACK_QUERY = Query(bytes.fromhex("dd a5 03 00 ff fd 77"))
CELL_QUERY = Query(bytes.fromhex("dd a5 04 00 ff fc 77"), required=False)
# Voltage, current, remaining, nominal, cycles; then state of charge, switches, cell count, probe count.
PACK_DATA = struct.Struct(">HhHHH9xBBBB")
ZERO_C = 2731  # in tenths of a kelvin
OVERHEAD = 7
LONGEST_FRAME = OVERHEAD + 255


def checksum(covered: bytes) -> bytes:
    return (-sum(covered) & 0xFFFF).to_bytes(2, "big")


class JbdDecoder(PolledDecoder):
    baud = 9600
    queries = (PACK_QUERY, CELL_QUERY)

    _buffer = b""
    _register = PACK_REGISTER
    _cell_count: int | None = None

    def expect(self, query: Query) -> None:
        self._buffer = b""
        self._register = query.request[2]

    def feed(self, data: bytes) -> Fields | None:
        buffer = self._buffer + data
        # Try every start: noise that looks like the head of a long frame must not hide the reply behind it.
        for start, byte in enumerate(buffer[: 1 - OVERHEAD]):
            if byte == START:
                end = start + OVERHEAD + buffer[start + 3]
                if end <= len(buffer) and (fields := self._decode(buffer[start:end])) is not None:
                    self._buffer = buffer[end:][-LONGEST_FRAME:]
                    return fields
        self._buffer = buffer[-LONGEST_FRAME:]
        return None

    def _decode(self, frame: bytes) -> Fields | None:
        register, status, data = frame[1], frame[2], frame[4:-3]
        if frame[-1] != STOP or frame[-3:-1] != checksum(frame[2:-3]):
            return None
        # An echoed request passes the checksum, but has its register where the status belongs.
        if register not in (self._register, ANY_REGISTER) or status not in (GOOD, REFUSED):
            return None
        if status == REFUSED:
            self.remark = f"the BMS refuses to give register {self._register}"
            return {}
        return self._pack(data) if self._register == PACK_REGISTER else self._cells(data)

    def _pack(self, data: bytes) -> Fields | None:
        if len(data) < PACK_DATA.size:
            return None
        volts, amps, remaining, full, cycles, soc, switches, cell_count, probes = PACK_DATA.unpack_from(data)
        if len(data) < PACK_DATA.size + 2 * probes:
            return None
        if switches > 0b11:
            self.remark = "the BMS sets a flag of unknown meaning; check its current against a meter"
        self._cell_count = cell_count
        tenths_k = struct.unpack_from(f">{probes}H", data, PACK_DATA.size)
        return {
            "voltage_v": volts / 100,
            "current_a": amps / 100,
            "remaining_ah": remaining / 100,
            "full_ah": full / 100,
            "cycles": cycles,
            "soc_pct": soc,
            "temperatures_c": tuple((raw - ZERO_C) / 10 for raw in tenths_k),
        }

    def _cells(self, data: bytes) -> Fields | None:
        count, odd = divmod(len(data), 2)
        # The checksum leaves out the register, so a late reply to the other query could pass for cells.
        if odd or self._cell_count not in (None, count):
            return None
        return {"cell_voltages_v": tuple(mv / 1000 for mv in struct.unpack(f">{count}H", data))}
