"""Our own format for microcontrollers. firmware_bridge/README.md is its specification."""

import itertools
import math
import struct
import zlib

from edgesoh.link.decoder import LONGEST_LOSS_S, StreamDecoder
from edgesoh.link.protocols.bridge_results import RESULTS_FRAME, decode_results
from edgesoh.link.reading import DeviceResults, Frame, Reading

VERSION = 1
SAMPLE_FRAME, END_FRAME = 1, 2
HAS_COUNTER, HAS_CLOCK = 1, 2
HEADER = struct.Struct("<BBHII")  # version, type, pack id, sequence, timer in ms
SAMPLE = struct.Struct("<iIHBB")  # current in uA, voltage in uV, cell count, probe count, flags
CRC_BYTES = 4
LONGEST_FRAME = 4096  # before escaping
MICRO, CELL_STEPS_PER_V, STEPS_PER_C = 1e6, 1e4, 100
UNMEASURED_CELL = 0xFFFF
WRAP = 1 << 32
CLOCK_JUMP_MS = 60_000
LATE_S, TIMER_SLACK = 10.0, 0.02
_RUNS = (
    itertools.count()
)  # no two decoders share one, as a new connection may be to a device that has restarted

MARK, ESCAPE = b"\xc0", b"\xdb"
ESCAPED_MARK, ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"


def seal(body: bytes) -> bytes:
    """A header and its payload as they go on the wire."""
    frame = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    return MARK + frame.replace(ESCAPE, ESCAPED_ESCAPE).replace(MARK, ESCAPED_MARK) + MARK


def unseal(escaped: bytes) -> bytes | None:
    """The header and payload in what came between two marks, if it is a sound frame."""
    frame = escaped.replace(ESCAPED_MARK, MARK).replace(ESCAPED_ESCAPE, ESCAPE)
    if not HEADER.size + CRC_BYTES <= len(frame) <= LONGEST_FRAME:
        return None
    body = frame[:-CRC_BYTES]
    return body if zlib.crc32(body) == int.from_bytes(frame[-CRC_BYTES:], "little") else None


class Timeline:
    """Turns one pack's wrapping, restarting timer into a time that never goes back."""

    def __init__(self) -> None:
        self.lost_frames = 0
        self.restarts = 0
        self.run, self.number = next(_RUNS), 0  # of the latest sample, as in a `Frame`
        self._arrived_s = math.inf
        self._last: tuple[int, int] | None = None  # sequence and timer
        self._time_ms: int | None = None  # of the last sample
        self._clock_ms: int | None = None
        self._elapsed_ms = 0  # since the last sample, as are the two flags
        self._lossy = self._restarted = False

    @property
    def started(self) -> bool:
        return self._last is not None

    def lose(self, frames: int) -> None:
        self.lost_frames += frames
        self._lossy = True

    def advance(self, sequence: int, timer_ms: int) -> bool:
        """Take the header of a frame of any type. False if it repeats the frame before."""
        last, self._last = self._last, (sequence, timer_ms)
        if last is None or last == self._last:
            return last is None
        frames, step_ms = (sequence - last[0]) % WRAP, (timer_ms - last[1]) % WRAP
        if not 0 < frames < WRAP // 2 or step_ms >= WRAP // 2:
            self.restarts += 1
            self._restarted = True
        elif frames > 1:
            self.lose(frames - 1)
        self._elapsed_ms += step_ms
        return True

    def stamp(self, clock_ms: int | None, now_s: float) -> tuple[float, bool]:
        """The time of the sample in the latest frame, and whether a gap comes before it."""
        after_gap = self._restarted
        if clock_ms is not None and self._clock_ms is not None:
            after_gap |= clock_ms - self._clock_ms - self._elapsed_ms > CLOCK_JUMP_MS
        # After a restart within a long loss, sequence and timer may have passed their old values again.
        late = self._lossy and now_s - self._arrived_s > LATE_S + (1 + TIMER_SLACK) * self._elapsed_ms / 1000
        if after_gap or late:
            self.run = next(_RUNS)
        self.number, self._arrived_s = self.number + 1 + self._lossy, now_s
        if self._time_ms is None or after_gap:
            anchor_ms = round(1000 * now_s) if clock_ms is None else clock_ms
            self._time_ms = anchor_ms if self._time_ms is None else max(anchor_ms, self._time_ms + 1)
        else:
            self._time_ms += self._elapsed_ms
            after_gap = self._lossy and self._elapsed_ms > 1000 * LONGEST_LOSS_S
        self._clock_ms, self._elapsed_ms = clock_ms, 0
        self._lossy = self._restarted = False
        return self._time_ms / 1000, after_gap


class BridgeDecoder(StreamDecoder):
    """Follows the pack whose id is `address`, or else the first that it hears."""

    baud = 115200
    addresses = range(1 << 16)
    numbers_frames = True

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self.timeline = Timeline()
        self._chosen = address is not None
        self._buffer = b""
        self._results: DeviceResults | None = None  # waiting for the next sample

    @property
    def breaks(self) -> tuple[int, int]:
        return self.timeline.lost_frames, self.timeline.restarts

    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        *pieces, rest = (self._buffer + data).split(MARK)
        self._buffer = rest[-2 * LONGEST_FRAME :]
        bodies = filter(None, map(unseal, filter(None, pieces)))
        return [reading for body in bodies if (reading := self._decode(body, now_s))]

    def _decode(self, body: bytes, now_s: float) -> Reading | None:
        version, kind, pack_id, sequence, timer_ms = HEADER.unpack_from(body)
        if version != VERSION:
            self.remark = f"the device sends bridge version {version}, not {VERSION}; upgrade edgesoh"
            return None
        if self.address is None:
            self.address = pack_id
        if pack_id != self.address:
            if not self._chosen:
                self.remark = f"several packs share this line; following {self.address} (see --address)"
            elif not self.timeline.started:
                self.remark = f"heard pack {pack_id} while waiting for pack {self.address} (see --address)"
            return None
        restarts, lost_frames = self.timeline.restarts, self.timeline.lost_frames
        if not self.timeline.advance(sequence, timer_ms):
            return None
        if self.timeline.restarts > restarts:
            self._results = None
            self.remark = "the device's timer started anew; no charge is counted across the break"
        elif self.timeline.lost_frames > lost_frames:
            self.remark = "frames are being lost; check the wiring and its shielding"
        if kind == END_FRAME:
            self.ended = True
        elif kind == RESULTS_FRAME:
            self._take_results(body)
        if kind != SAMPLE_FRAME:
            return None
        try:
            return self._sample(body, now_s)
        except struct.error:
            self.timeline.lose(1)
            self.remark = "a sample frame is shorter than its counts and flags say; check the firmware"
            return None

    def _take_results(self, body: bytes) -> None:
        try:
            self._results = decode_results(body[HEADER.size :])
        except struct.error:
            self.remark = "a result frame is shorter than its flags say; check the firmware"

    def _sample(self, body: bytes, now_s: float) -> Reading:
        micro_a, micro_v, cells, probes, flags = SAMPLE.unpack_from(body, HEADER.size)
        counted, clocked = flags & HAS_COUNTER, flags & HAS_CLOCK
        layout = f"<{cells}H{probes}h{'q' if counted else ''}{'q' if clocked else ''}"
        values = struct.unpack_from(layout, body, HEADER.size + SAMPLE.size)
        time_s, after_gap = self.timeline.stamp(values[-1] if clocked else None, now_s)
        results, self._results = self._results, None
        return Reading(
            time_s=time_s,
            voltage_v=micro_v / MICRO,
            current_a=micro_a / MICRO,
            cell_voltages_v=tuple(
                [math.nan if raw == UNMEASURED_CELL else raw / CELL_STEPS_PER_V for raw in values[:cells]]
            ),
            temperatures_c=tuple([raw / STEPS_PER_C for raw in values[cells : cells + probes]]),
            address=self.address,
            counter_ah=values[cells + probes] / (3600 * MICRO) if counted else None,
            device=results,
            after_gap=after_gap,
            device_s=values[-1] / 1000 if clocked else None,
            dated=bool(clocked),
            frame=Frame(self.timeline.run, self.timeline.number) if counted else None,
        )
