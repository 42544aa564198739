"""An SCPI load of the model that `dialect` names. No charging current flows through it."""

import sys

from edgesoh.link.protocols import scpi
from edgesoh.samples import CURRENT, VOLTAGE, Floats
from edgesoh.simulate.devices.device import PolledDevice


class ScpiDevice(PolledDevice):
    most_a = 10000.0
    most_v = 10000.0
    most_cells = sys.maxsize  # a load does not see them

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._model = scpi.model_named(dialect)
        self.requests = (self._model.ask_voltage, self._model.ask_current)

    def answer(self, request: bytes, row: Floats) -> bytes:
        model = self._model
        value, unit = (row[VOLTAGE], b"V") if request == model.ask_voltage else (max(0, -row[CURRENT]), b"A")
        return model.prefix + b"%.4f" % value + (unit if model.has_units else b"") + model.ending
