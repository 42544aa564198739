"""Modbus register maps: TOML files that say where a device keeps each value."""

import math
import struct
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edgesoh.errors import LinkError

FORMAT = 1
FOLDER = Path(__file__).with_name("maps")
BUILT_IN = tuple(sorted(path.stem for path in FOLDER.glob("*.toml")))
LONGEST_FILE = 1 << 16
READ_FUNCTIONS = (3, 4)
ADDRESSES = range(248)
REGISTERS = range(1 << 16)
COUNTS = range(1, 126)  # of registers in one read
ESSENTIAL = ("voltage_v", "current_a")
LISTS = ("cell_voltages_v", "temperatures_c")
NAMES = (*ESSENTIAL, *LISTS, "remaining_ah", "full_ah", "design_ah", "soc_pct", "soh_pct", "cycles")
CODES = {"u16": ">H", "s16": ">h", "u32": ">I", "s32": ">i", "f32": ">f"}
LOW_FIRST = "-low-first"
TYPES = (*CODES, *(name + LOW_FIRST for name in CODES if name.endswith("32")))


@dataclass(frozen=True)
class Value:
    """`(raw + offset) * scale`, or a list of up to `count` of them."""

    register: int
    type: str
    scale: float
    offset: float
    count: int
    count_register: int | None

    @property
    def code(self) -> str:
        return CODES[self.type.removesuffix(LOW_FIRST)]

    @property
    def width(self) -> int:
        return struct.calcsize(self.code) // 2

    def span(self, count: int) -> range:
        return range(self.register, self.register + count * self.width)

    def in_order(self, data: bytes) -> bytes:
        """One number's bytes, from the device's order to big-endian or back."""
        return data[2:] + data[:2] if self.type.endswith(LOW_FIRST) else data

    def lies_in(self, read: range) -> bool:
        span = self.span(self.count)
        return span[0] in read and span[-1] in read and self.count_register in (None, *read)


@dataclass(frozen=True)
class RegisterMap:
    baud: int
    address: int
    function: int
    pause_s: float
    reads: tuple[range, ...]
    values: dict[str, Value]


def load_map(dialect: str | None) -> RegisterMap:
    """The built-in map of that name, or else the one in the file at that path."""
    choices = f"give --dialect one of {', '.join(BUILT_IN)}, or the path of your own map"
    if dialect is None:
        raise LinkError(f"modbus needs a register map; {choices}")
    path = FOLDER / f"{dialect}.toml" if dialect in BUILT_IN else Path(dialect)
    try:
        if not path.is_file():
            raise LinkError(f"no such register map; {choices}")
        if path.stat().st_size > LONGEST_FILE:
            raise LinkError(f"over {LONGEST_FILE} bytes, too long for a register map; {choices}")
        return _register_map(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except LinkError as error:
        raise LinkError(f"{dialect}: {error}") from None
    except OSError as error:
        raise LinkError(f"{dialect}: cannot be read ({error.strerror}); {choices}") from None
    except (ValueError, RecursionError) as error:
        raise LinkError(f"{dialect}: not TOML in UTF-8 ({error}); correct the file") from None


class _Table:
    """A table of the file, whose errors name the key."""

    def __init__(self, content: object, place: str, keys: tuple[str, ...]) -> None:
        if not isinstance(content, dict):
            raise LinkError(f"{place} must be a table with keys from {', '.join(keys)}")
        self.content: dict[str, Any] = content
        self._prefix = f"{place}." if place else ""
        for key in content:
            if key not in keys:
                raise LinkError(f"unknown key {self._prefix + key!r}; choose from {', '.join(keys)}")

    def refuse(self, key: str, wanted: str) -> LinkError:
        found = f"is {self.content[key]!r}" if key in self.content else "is missing"
        return LinkError(f"{self._prefix}{key} {found}; it must be {wanted}")

    def whole(self, key: str, allowed: range) -> int:
        value = self.content.get(key)
        if type(value) is not int or value not in allowed:
            raise self.refuse(key, f"a whole number from {allowed[0]} to {allowed[-1]}")
        return value

    def number(self, key: str, least: float, most: float, default: float = math.nan) -> float:
        value = self.content.get(key, default)
        if type(value) not in (int, float) or not least <= value <= most:
            raise self.refuse(key, f"a number from {least:g} to {most:g}")
        return float(value)


def _register_map(content: dict[str, Any]) -> RegisterMap:
    if content.get("format") != FORMAT:
        found = f"is {content['format']!r}" if "format" in content else "is missing"
        raise LinkError(f"format {found}; this edgesoh reads maps that start with 'format = {FORMAT}'")
    top = _Table(content, "", ("format", "baud", "address", "function", "pause_s", "reads", "values"))
    if type(content.get("function")) is not int or content["function"] not in READ_FUNCTIONS:
        raise top.refuse("function", "3 (holding registers) or 4 (input registers), as edgesoh only reads")
    if not isinstance(content.get("reads"), list):
        raise top.refuse("reads", "a list such as [{ first = 0, count = 8 }]")
    reads = tuple(_read(each, f"reads[{index}]") for index, each in enumerate(content["reads"]))
    table = _Table(content.get("values"), "values", NAMES)
    for name in ESSENTIAL:
        if name not in table.content:
            raise table.refuse(name, "given, as a reading needs it")
    values = {name: _value(name, each) for name, each in table.content.items()}
    for name, value in values.items():
        if not any(map(value.lies_in, reads)):
            raise LinkError(f"no one read holds all the registers of values.{name}; widen one, or add one")
    for index, read in enumerate(reads):
        if read in reads[:index] or not any(value.lies_in(read) for value in values.values()):
            raise LinkError(f"reads[{index}] adds no value; remove it")
    baud, address = top.whole("baud", range(50, 4_000_001)), top.whole("address", ADDRESSES)
    return RegisterMap(baud, address, content["function"], top.number("pause_s", 0, 5, 0.05), reads, values)


def _read(content: object, place: str) -> range:
    table = _Table(content, place, ("first", "count"))
    first = table.whole("first", REGISTERS)
    return range(first, first + table.whole("count", COUNTS[: len(REGISTERS) - first]))


def _value(name: str, content: object) -> Value:
    keys = ("register", "type", "scale", "offset", *(("count", "count_register") if name in LISTS else ()))
    table = _Table(content, f"values.{name}", keys)
    if table.content.get("type") not in TYPES:
        raise table.refuse("type", f"one of {', '.join(TYPES)}")
    if not (scale := table.number("scale", -1e6, 1e6)):
        raise table.refuse("scale", "the size of one step, such as 0.01")
    return Value(
        register=table.whole("register", REGISTERS),
        type=table.content["type"],
        scale=scale,
        offset=table.number("offset", -1e10, 1e10, 0),
        count=table.whole("count", COUNTS) if name in LISTS else 1,
        count_register=table.whole("count_register", REGISTERS)
        if "count_register" in table.content
        else None,
    )
