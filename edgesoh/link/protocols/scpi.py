"""Electronic loads that answer SCPI queries."""

import re
from dataclasses import dataclass

from edgesoh.errors import LinkError
from edgesoh.link.decoder import Fields, PolledDecoder, Query

LONGEST_LINE = 64
OVERFLOW = 9e37  # SCPI's way to say infinite, or not a number


@dataclass(frozen=True)
class Model:
    baud: int
    ask_voltage: bytes
    ask_current: bytes
    pause_s: float = 0.0
    has_units: bool = False
    prefix: bytes = b""  # that a reply may start with
    ending: bytes = b"\n"


MODELS = {
    "korad": Model(115200, b":MEAS:VOLT?\n", b":MEAS:CURR?\n", 0.1, has_units=True),
    "et54": Model(9600, b"MEAS1:VOLTAGE?\n", b"MEAS1:CURRENT?\n", 0.2, prefix=b"R", ending=b"\r\n"),
    "et54-2": Model(9600, b"MEAS2:VOLTAGE?\n", b"MEAS2:CURRENT?\n", 0.2, prefix=b"R", ending=b"\r\n"),
    "itech": Model(115200, b"MEAS:VOLT:DC?\n", b"MEAS:CURR:DC?\n"),
    "rigol": Model(9600, b":MEAS:VOLT:DC?\n", b":MEAS:CURR:DC?\n"),
}


def model_named(dialect: str | None) -> Model:
    if dialect not in MODELS:
        cause = "scpi needs the model of load" if dialect is None else f"unknown model of load {dialect!r}"
        raise LinkError(f"{cause}; give --dialect one of {', '.join(MODELS)}")
    return MODELS[dialect]


def number(line: bytes, unit: bytes) -> float | None:
    """The value of a line that holds only a number and `unit`. Digits with no point are the tail of one."""
    found = re.fullmatch(rb" *([-+]?(?:\d+\.\d*(?:[eE][-+]?\d+)?|0))" + unit + rb"[ \r]*", line)
    return float(found[1]) if found and abs(float(found[1])) < OVERFLOW else None


class ScpiDecoder(PolledDecoder):
    baud = 115200
    other_bauds = (9600, 19200, 38400, 57600)
    takes_dialect = True
    dialects = tuple(MODELS)

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._model = model = model_named(dialect)
        self.baud, self.pause_s = model.baud, model.pause_s
        self.queries = (Query(model.ask_voltage), Query(model.ask_current))
        self._buffer = b""
        self._wants_voltage = True
        self._volts: float | None = None

    def expect(self, query: Query) -> None:
        self._buffer = b""
        self._wants_voltage = query.request == self._model.ask_voltage

    def feed(self, data: bytes) -> Fields | None:
        *lines, rest = (self._buffer + data).split(b"\n")
        self._buffer = rest[: LONGEST_LINE + 1]  # the head is kept, as the tail could pass for a number
        return next(filter(None, map(self._decode, lines)), None)

    def _decode(self, line: bytes) -> Fields | None:
        if len(line) > LONGEST_LINE or not line.strip() or line.strip().endswith(b"?"):  # the last is echo
            return None
        unit = (b"V" if self._wants_voltage else b"A") if self._model.has_units else b""
        value = number(line.removeprefix(self._model.prefix), unit)
        if value is None:
            self.remark = "the load's reply is not the number that was asked for; check --dialect and --baud"
            return None
        if self._wants_voltage:
            self._volts = value
            return {"voltage_v": value}
        # A slow load that was asked twice for its voltage answers twice.
        if not unit and value != 0 and value == self._volts:
            return None
        return {"current_a": -value or 0.0}
