"""A JK BMS. Like a real one it sends its password, here the factory's."""

import struct

from edgesoh.link.protocols import jk
from edgesoh.samples import CURRENT, VOLTAGE, Floats
from edgesoh.simulate.devices.device import PolledDevice
from edgesoh.simulate.devices.gauge import cells_mv, probes_c

FACTORY_PASSWORD = b"123456"


class JkDevice(PolledDevice):
    most_a = 327.67
    most_v = 655.35
    most_cells = 85
    requests = (jk.QUERY.request,)

    def answer(self, request: bytes, row: Floats) -> bytes:
        self._gauge.count(row)
        centi_a = round(100 * row[CURRENT])
        values = {
            tag: degrees if degrees >= 0 else jk.FROST - degrees
            for degrees in map(round, probes_c(row))
            for tag in (jk.MOSFET, jk.PROBE_1, jk.PROBE_2)
        } | {
            jk.VOLTAGE: round(100 * row[VOLTAGE]),
            jk.CURRENT: jk.CHARGING | centi_a if centi_a > 0 else -centi_a,
            jk.SOC: round(self._gauge.soc_pct),
            jk.CYCLES: self._gauge.cycles,
            jk.CAPACITY: round(self._gauge.design_ah),
            jk.PASSWORD: int.from_bytes(FACTORY_PASSWORD.ljust(jk.WIDTHS[jk.PASSWORD], b"\0"), "big"),
            jk.ENCODING: 1,
        }
        cells = b"".join(struct.pack(">BH", *cell) for cell in enumerate(cells_mv(row), 1))
        body = bytes([jk.CELLS, len(cells)]) + cells
        body += b"".join(
            bytes([tag]) + value.to_bytes(jk.WIDTHS[tag], "big") for tag, value in values.items()
        )
        length = jk.HEADER.size + len(body) + jk.TRAILER_SIZE - 2
        covered = (
            jk.HEADER.pack(jk.START, length, jk.READ_ALL, 0, jk.REPLY) + body + bytes([0, 0, 0, 0, jk.STOP])
        )
        return covered + bytes(2) + jk.checksum(covered)
