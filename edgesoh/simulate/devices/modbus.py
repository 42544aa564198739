"""A Modbus BMS with the register map that `dialect` names."""

import math
import struct

from edgesoh.errors import LinkError
from edgesoh.link.protocols import modbus
from edgesoh.link.protocols.registers import Value
from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, VOLTAGE, Floats
from edgesoh.simulate.devices.device import PolledDevice

CLAIMS = ("soc_pct", "soh_pct", "remaining_ah", "full_ah", "design_ah", "cycles")


class ModbusDevice(PolledDevice):
    most_a = 327.67
    most_v = 655.35
    most_cells = 125

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        reader = modbus.ModbusDecoder(address, dialect)
        self._values = reader.map.values
        self.requests = tuple(query.request for query in reader.queries)

    def answer(self, request: bytes, row: Floats) -> bytes:
        self._gauge.count(row)
        measured = {
            **{name: [getattr(self._gauge, name)] for name in CLAIMS},
            "voltage_v": [row[VOLTAGE]],
            "current_a": [row[CURRENT]],
            "cell_voltages_v": row[FIRST_CELL:].tolist(),
            "temperatures_c": [row[TEMPERATURE]] if abs(row[TEMPERATURE]) < 273 else [],
        }
        words: dict[int, bytes] = {}
        for name in measured.keys() & self._values.keys():
            words |= self._words(name, measured[name])
        data = b"".join(words.get(register, bytes(2)) for register in modbus.asked_registers(request))
        return modbus.seal(request[:2] + bytes([len(data)]) + data)

    def _words(self, name: str, numbers: list[float]) -> dict[int, bytes]:
        value = self._values[name]
        if len(numbers) > value.count:
            raise LinkError(f"{self.dialect} has room for {value.count} cells; choose another map")
        try:
            data = b"".join(
                _packed(value, each) for each in numbers + [math.nan] * (value.count - len(numbers))
            )
        except struct.error:
            raise LinkError(
                f"{self.dialect} cannot carry these samples' {name}; choose another map"
            ) from None
        words = {register: data[2 * at : 2 * at + 2] for at, register in enumerate(value.span(value.count))}
        if value.count_register is not None:
            words[value.count_register] = len(numbers).to_bytes(2, "big")
        return words


def _packed(value: Value, number: float) -> bytes:
    raw = number / value.scale - value.offset
    if "f32" not in value.type:
        raw = round(raw) if math.isfinite(raw) else modbus.NOT_FITTED.get(value.type, (0,))[0]
    return value.in_order(struct.pack(value.code, raw))
