"""A JK-PB pack: as it is overheard on a bus that runs itself, and as it answers when asked."""

from edgesoh.link.protocols import jk_pb
from edgesoh.samples import CURRENT, VOLTAGE, Floats, Samples
from edgesoh.simulate.devices.device import Device, PolledDevice, StreamDevice
from edgesoh.simulate.devices.gauge import cells_mv, probes_c

SLOTS = 32


class _Pack(Device):
    most_a = 2_000_000.0
    most_v = 4_000_000.0
    most_cells = SLOTS

    def __init__(self, address: int, dialect: str | None) -> None:
        super().__init__(address, dialect)
        self._sender = address

    def _settings(self) -> bytes:
        frame = bytearray(jk_pb.FRAME_SIZE)
        jk_pb.DESIGN.pack_into(frame, jk_pb.DESIGN_AT, round(1000 * self._gauge.design_ah))
        return self._seal(frame, jk_pb.SETTINGS)

    def _live(self, row: Floats) -> bytes:
        gauge, cells, frame = self._gauge, cells_mv(row), bytearray(jk_pb.FRAME_SIZE)
        gauge.count(row)
        probe = next((round(10 * celsius) for celsius in probes_c(row)), jk_pb.NO_PROBE)
        measured = (round(1000 * row[VOLTAGE]), round(1000 * row[CURRENT]), probe, probe)
        claimed = (
            gauge.soc_pct,
            1000 * gauge.remaining_ah,
            1000 * gauge.full_ah,
            gauge.cycles,
            gauge.soh_pct,
        )
        jk_pb.CELLS.pack_into(frame, jk_pb.CELLS_AT, *(cells + [0] * SLOTS)[:SLOTS], (1 << len(cells)) - 1)
        jk_pb.PACK.pack_into(frame, jk_pb.PACK_AT, *measured, *map(round, claimed))
        return self._seal(frame, jk_pb.LIVE)

    def _seal(self, frame: bytearray, kind: int) -> bytes:
        frame[:5] = jk_pb.START + bytes([kind])
        frame[-1] = sum(frame) & 0xFF
        return bytes(frame) + jk_pb.acknowledgement(self._sender, kind)


class JkPbDevice(_Pack, StreamDevice):
    idle = b"\0"

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(jk_pb.JkPbDecoder(address, dialect).address or 0, dialect)

    def frames(self, samples: Samples) -> list[bytes]:
        return [self._settings() + self._live(row) for row in samples.table]


class JkPbPolledDevice(_Pack, PolledDevice):
    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(jk_pb.JkPbPolledDecoder(address, dialect).address, dialect)
        self.requests = (jk_pb.trigger(self._sender),)

    def answer(self, request: bytes, row: Floats) -> bytes:
        return self._live(row)
