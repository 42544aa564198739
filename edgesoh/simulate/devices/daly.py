"""A Daly BMS."""

import struct

from edgesoh.link.protocols import daly
from edgesoh.samples import CURRENT, VOLTAGE, Floats
from edgesoh.simulate.devices.device import PolledDevice
from edgesoh.simulate.devices.gauge import cells_mv, probes_c

IDLE, CHARGING, DISCHARGING = range(3)


class DalyDevice(PolledDevice):
    most_a = 3000.0
    most_v = 6553.5
    most_cells = 48

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self.requests = tuple(query.request for query in daly.DalyDecoder(address, dialect).queries)

    def answer(self, request: bytes, row: Floats) -> bytes:
        self._gauge.count(row)
        board, command = daly.BOARD[request[1]], request[2]
        return b"".join(daly.seal(board, command, data) for data in self._data(command, row))

    def _data(self, command: int, row: Floats) -> list[bytes]:
        gauge, cells, probes = self._gauge, cells_mv(row), probes_c(row)
        tenths_a = round(10 * row[CURRENT])
        if command == daly.PACK:
            volts, soc = round(10 * row[VOLTAGE]), round(10 * gauge.soc_pct)
            return [daly.PACK_DATA.pack(volts, daly.ZERO_A - tenths_a, soc)]
        if command == daly.COUNTS:
            return [daly.COUNTS_DATA.pack(len(cells), len(probes), gauge.cycles)]
        if command == daly.REMAINING:
            state = CHARGING if tenths_a > 0 else DISCHARGING if tenths_a else IDLE
            return [struct.pack(">B??xI", state, True, True, round(1000 * gauge.remaining_ah))]
        if command == daly.RATED:
            return [struct.pack(">I4x", round(1000 * gauge.design_ah))]
        values, slots = (cells, 3) if command == daly.CELLS else ([round(c) + daly.ZERO_C for c in probes], 7)
        padded = values + [0] * slots
        return [
            daly.BURST_DATA[command].pack(1 + first // slots, *padded[first : first + slots])
            for first in range(0, max(len(values), 1), slots)
        ]
