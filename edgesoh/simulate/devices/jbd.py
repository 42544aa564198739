"""A JBD BMS."""

import struct

import numpy as np

from edgesoh.link.protocols import jbd
from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, VOLTAGE, Floats
from edgesoh.simulate.devices.device import PolledDevice

SWITCHES_ON = 0b11


class JbdDevice(PolledDevice):
    most_a = 327.67
    most_v = 655.35
    most_cells = 127
    requests = (jbd.PACK_QUERY.request, jbd.CELL_QUERY.request)

    def answer(self, request: bytes, row: Floats) -> bytes:
        register = request[2]
        cells_mv = np.rint(1000 * np.nan_to_num(row[FIRST_CELL:]).clip(0, 65.535))
        if register == jbd.CELL_REGISTER:
            data = bytes(cells_mv.astype(">u2").tobytes())
        else:
            probes = [round(10 * row[TEMPERATURE]) + jbd.ZERO_C] if abs(row[TEMPERATURE]) < 273 else []
            volts, amps = round(100 * row[VOLTAGE]), round(100 * row[CURRENT])
            gauge = self._gauge
            gauge.count(row)
            claims = map(round, (100 * gauge.remaining_ah, 100 * gauge.full_ah, gauge.cycles, gauge.soc_pct))
            data = jbd.PACK_DATA.pack(volts, amps, *claims, SWITCHES_ON, len(cells_mv), len(probes))
            data += struct.pack(f">{len(probes)}H", *probes)
        covered = bytes([jbd.GOOD, len(data)]) + data
        return bytes([jbd.START, register]) + covered + jbd.checksum(covered) + bytes([jbd.STOP])
