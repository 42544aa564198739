"""Victron's VE.Direct text, from BMV and SmartShunt battery monitors."""

import re
from typing import TypeAlias

from edgesoh.link.decoder import StreamDecoder
from edgesoh.link.protocols.stamps import Stamps
from edgesoh.link.reading import Reading

Block: TypeAlias = dict[str, str]

FIELD_START, FIRST_FIELD, LAST_FIELD = b"\r\n", b"\r\nPID\t", b"\r\nChecksum\t"
FIELD = re.compile(rb"([\w#]{1,9})\t([ -~]{0,33})")
HEX_MESSAGE = re.compile(rb":[0-9A-Fa-f]+\n")
UNFINISHED_HEX_MESSAGE = re.compile(rb":[0-9A-Fa-f]*")
LONGEST_BLOCK = 2048  # 22 fields of 45 bytes, and a HEX message that cuts in


class Blocks:
    """Cuts bytes into the blocks whose checksum holds."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> list[Block]:
        buffer = HEX_MESSAGE.sub(b"", self._buffer + data)
        blocks, start = [], 0
        while 0 <= (end := buffer.find(LAST_FIELD, start)) < len(buffer) - len(LAST_FIELD):
            check = end + len(LAST_FIELD)
            if block := _checked(buffer[start:end], buffer[end : check + 1]):
                blocks.append(block)
            elif UNFINISHED_HEX_MESSAGE.fullmatch(buffer, check):
                break  # this colon is no checksum, which is still to come
            # The checksum of a bad block may be missing, and this byte the next block's first.
            start = check + bool(block)
        self._buffer = buffer[start:][-LONGEST_BLOCK:]
        return blocks


def _checked(text: bytes, last_field: bytes) -> Block | None:
    """The fields at the end of `text`, back to the product id or to whatever is no field."""
    block: Block = {}
    total = sum(last_field)
    for piece in reversed(text.split(FIELD_START)[1:]):
        if not (field := FIELD.fullmatch(piece)) or field[1].decode() in block:
            break
        block[field[1].decode()] = field[2].decode()
        total += sum(FIELD_START + piece)
        if (FIELD_START + piece).startswith(FIRST_FIELD):
            break
    return None if total % 256 else block


def number(block: Block, label: str, steps_per_unit: int = 1) -> float | None:
    """`None` for a field that is missing, or that holds dashes because the monitor does not know."""
    text = block.get(label, "")
    return int(text) / steps_per_unit if re.fullmatch(r"-?\d+", text) else None


class VeDirectDecoder(StreamDecoder):
    baud = 19200

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._blocks = Blocks()
        self._stamps = Stamps()
        self._cycles: int | None = None

    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        return [reading for block in self._blocks.feed(data) if (reading := self._decode(block, now_s))]

    def _decode(self, block: Block, now_s: float) -> Reading | None:
        if (cycles := number(block, "H4")) is not None:
            self._cycles = int(cycles)
        volts, amps, celsius = number(block, "V", 1000), number(block, "I", 1000), number(block, "T")
        if volts is None or amps is None:
            return None
        if "SOC" not in block and "CE" not in block:
            self.remark = "this is a charger, whose current is not the battery's; connect a BMV or SmartShunt"
            return None
        if number(block, "MON"):
            self.remark = "the shunt is set up as a DC energy meter; set its mode to battery monitor"
            return None
        return Reading(
            **self._stamps.at(now_s),
            voltage_v=volts,
            current_a=amps,
            temperatures_c=() if celsius is None else (celsius,),
            soc_pct=number(block, "SOC", 10),
            counter_ah=number(block, "CE", 1000),
            cycles=self._cycles,
        )
