"""A microcontroller that sends `bridge` frames, with the samples' own time as its clock."""

import struct

import numpy as np

from edgesoh.link.protocols import bridge
from edgesoh.samples import Floats, Samples
from edgesoh.simulate.devices.device import StreamDevice

PACK_ID = 1


class BridgeDevice(StreamDevice):
    """It restarts at a batch's `after_gap`, and loses a frame at its `bridged_ah`."""

    most_a = 2147.0
    most_v = 4294.0
    most_cells = 1000
    idle = bridge.MARK

    counts = False  # whether frames carry its charge counter

    _sequence = 0
    _timer_ms = 0
    _counted: tuple[float, float, float] | None = None  # the last sample's time, current and count in A s

    def frames(self, samples: Samples) -> list[bytes]:
        if samples.after_gap:
            self._sequence, self._counted = 0, None
        elif samples.bridged_ah is not None:
            self._sequence = (self._sequence + 1) % bridge.WRAP
        counters = np.rint(self._count(samples) * bridge.MICRO).astype(np.int64)
        flags = bridge.HAS_CLOCK | bridge.HAS_COUNTER * self.counts
        cells = np.rint(samples.cell_voltages_v * bridge.CELL_STEPS_PER_V)
        cells[~((cells >= 0) & (cells < bridge.UNMEASURED_CELL))] = bridge.UNMEASURED_CELL
        probes = np.rint(samples.temperature_c * bridge.STEPS_PER_C)
        probes[~(np.abs(probes) < 1 << 15)] = np.nan
        whole = np.rint(samples.table[:, :3] * (1000, bridge.MICRO, bridge.MICRO)).astype(np.int64)
        count = cells.shape[1]
        frames = []
        for (clock_ms, micro_a, micro_v), probe, probed, cell_steps, counter in zip(
            whole.tolist(),
            np.nan_to_num(probes).astype(int).tolist(),
            np.isfinite(probes).tolist(),
            cells.astype(int).tolist(),
            counters.tolist(),
            strict=True,
        ):
            self._timer_ms = clock_ms % bridge.WRAP
            fixed = bridge.SAMPLE.pack(micro_a, micro_v, count, probed, flags)
            tail = (counter, clock_ms) if self.counts else (clock_ms,)
            rest = struct.pack(f"<{count}H{probed:d}h{len(tail)}q", *cell_steps, *[probe] * probed, *tail)
            frames.append(self._frame(bridge.SAMPLE_FRAME, fixed + rest))
        return frames

    def end(self) -> bytes:
        return self._frame(bridge.END_FRAME, b"")

    def _count(self, samples: Samples) -> Floats:
        """The counter at each sample, in A s."""
        time_s, current_a = samples.time_s, samples.current_a
        if not (self.counts and len(samples)):
            return np.zeros(len(samples))
        last_s, last_a, counted = self._counted or (time_s[0], current_a[0], 0.0)
        steps = np.diff(time_s, prepend=last_s) * (current_a + np.append(last_a, current_a[:-1])) / 2
        if samples.bridged_ah is not None and self._counted:
            steps[0] = 3600 * samples.bridged_ah
        counters: Floats = counted + np.cumsum(steps)
        self._counted = time_s[-1], current_a[-1], counters[-1]
        return counters

    def _frame(self, kind: int, payload: bytes) -> bytes:
        header = bridge.HEADER.pack(bridge.VERSION, kind, PACK_ID, self._sequence, self._timer_ms)
        self._sequence = (self._sequence + 1) % bridge.WRAP
        return bridge.seal(header + payload)
