"""A microcontroller that sends `bridge` frames, with the samples' own time as its clock."""

import struct

import numpy as np

from edgesoh.link.protocols import bridge
from edgesoh.samples import Samples
from edgesoh.simulate.devices.device import StreamDevice

PACK_ID = 1


class BridgeDevice(StreamDevice):
    most_a = 2147.0
    most_v = 4294.0
    most_cells = 1000
    idle = bridge.MARK

    _sequence = 0
    _timer_ms = 0

    def frames(self, samples: Samples) -> list[bytes]:
        cells = np.rint(samples.cell_voltages_v * bridge.CELL_STEPS_PER_V)
        cells[~((cells >= 0) & (cells < bridge.UNMEASURED_CELL))] = bridge.UNMEASURED_CELL
        probes = np.rint(samples.temperature_c * bridge.STEPS_PER_C)
        probes[~(np.abs(probes) < 1 << 15)] = np.nan
        whole = np.rint(samples.table[:, :3] * (1000, bridge.MICRO, bridge.MICRO)).astype(np.int64)
        count = cells.shape[1]
        frames = []
        for (clock_ms, micro_a, micro_v), probe, probed, cell_steps in zip(
            whole.tolist(),
            np.nan_to_num(probes).astype(int).tolist(),
            np.isfinite(probes).tolist(),
            cells.astype(int).tolist(),
            strict=True,
        ):
            self._timer_ms = clock_ms % bridge.WRAP
            fixed = bridge.SAMPLE.pack(micro_a, micro_v, count, probed, bridge.HAS_CLOCK)
            rest = struct.pack(f"<{count}H{probed:d}hq", *cell_steps, *[probe] * probed, clock_ms)
            frames.append(self._frame(bridge.SAMPLE_FRAME, fixed + rest))
        return frames

    def end(self) -> bytes:
        return self._frame(bridge.END_FRAME, b"")

    def _frame(self, kind: int, payload: bytes) -> bytes:
        header = bridge.HEADER.pack(bridge.VERSION, kind, PACK_ID, self._sequence, self._timer_ms)
        self._sequence = (self._sequence + 1) % bridge.WRAP
        return bridge.seal(header + payload)
