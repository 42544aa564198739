"""Plays samples as a device on a real pseudo-terminal."""

import logging
import math
import os
import select
import threading
import time
import tty
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from typing import Self

import numpy as np

from edgesoh.errors import LinkError
from edgesoh.link.protocols import decoder_for
from edgesoh.samples import TEMPERATURE, TIME, Floats, Samples
from edgesoh.simulate.devices import ACTIVE_DEVICES, DEVICES
from edgesoh.simulate.devices.bridge import BridgeDevice
from edgesoh.simulate.devices.device import Device, PolledDevice, StreamDevice

log = logging.getLogger(__name__)

TICK_S = 0.02
BLOCK_ROWS = 1024
LATE_S = 1.0  # a paced device that is kept waiting this long carries on from there, and does not catch up
LONGEST_REQUEST = 256


class _StoppedError(Exception):
    """The owner has left the `with` block."""


class SimulatedDevice:
    """A context manager that serves `samples` on the pseudo-terminal `port`, once a reader has opened it.

    `speed` is seconds of samples to a second; `None` is as fast as the reader takes them, losing none.
    A polled protocol carries no time, so only at a speed of 1 does its reader count the right charge.
    With `active` the device is the one that `--active` talks to. `rated_ah` sizes what it claims.
    With `counter` a `bridge` device sends its charge counter.
    An error in `samples` is raised on leaving the block.
    """

    port: str

    def __init__(
        self,
        protocol: str,
        samples: Iterable[Samples],
        *,
        speed: float | None = None,
        address: int | None = None,
        dialect: str | None = None,
        active: bool = False,
        rated_ah: float | None = None,
        counter: bool = False,
    ) -> None:
        if protocol not in DEVICES:
            raise LinkError(f"no simulated device speaks {protocol!r}; choose from {', '.join(DEVICES)}")
        if speed is not None and not 0 < speed < math.inf:
            raise LinkError(f"--speed must be above 0, not {speed:g}")
        decoder_for(protocol, address, dialect, active=active)  # refuses what no reader could ask for
        self._device = (DEVICES | ACTIVE_DEVICES if active else DEVICES)[protocol](address, dialect)
        if rated_ah is not None:
            self._device.resize(rated_ah)
        if isinstance(self._device, BridgeDevice):
            self._device.counts = counter
        elif counter:
            raise LinkError(
                f"only a bridge device's charge counter can be switched on, not that of {protocol}"
            )
        self._batches = _sendable(samples, self._device, protocol)
        self._speed = speed
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="simulated device", daemon=True)
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        try:
            self._ours, self._theirs = os.openpty()
        except OSError as error:
            raise LinkError(
                f"cannot make a pseudo-terminal ({error.strerror}); is /dev/pts mounted?"
            ) from None
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.port = os.ttyname(self._theirs)
        if isinstance(self._device, StreamDevice):
            # Opening a port empties it. When these bytes have gone a reader is there, and can miss nothing.
            self._write(self._device.idle)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        if self._error is not None:
            raise self._error

    @property
    def running(self) -> bool:
        """False once the reader has taken the last sample."""
        return self._thread.is_alive()

    def _run(self) -> None:
        try:
            with suppress(_StoppedError):
                if isinstance(self._device, StreamDevice):
                    self._stream(self._device)
                else:
                    self._serve(self._device)
        except Exception as error:
            self._error = error
        finally:
            os.close(self._ours)
            os.close(self._theirs)

    def _stream(self, device: StreamDevice) -> None:
        origin_s = -math.inf
        self._await_reader()
        try:
            for samples in self._batches:
                frames = device.frames(samples)
                if self._speed is None:
                    self._write(b"".join(frames))
                    continue
                for offset_s, frame in zip(samples.time_s / self._speed, frames, strict=True):
                    if time.monotonic() - origin_s - offset_s > LATE_S:
                        origin_s = time.monotonic() - offset_s
                    if (early_s := origin_s + offset_s - time.monotonic()) > 0:
                        self._pause(early_s)
                        self._await_reader()
                    self._write(frame)
            self._write(device.end())
        finally:
            self._await_reader()  # hanging up would discard what is unread

    def _serve(self, device: PolledDevice) -> None:
        rows = (row for samples in self._batches for row in samples.table)
        if self._speed is not None:
            rows = _as_time_passes(rows, self._speed)
        row = None
        for request in self._requests(device.requests):
            if row is None or request == device.requests[0]:
                row = next(rows, None)
            if row is None:
                return
            self._write(device.answer(request, row))

    def _requests(self, known: tuple[bytes, ...]) -> Iterator[bytes]:
        heard = b""
        while not self._stop.is_set():
            if select.select([self._ours], [], [], TICK_S)[0]:
                heard = heard[-LONGEST_REQUEST:] + os.read(self._ours, 4096)
            while found := [(heard.index(request), request) for request in known if request in heard]:
                start, request = min(found)
                heard = heard[start + len(request) :]
                yield request

    def _write(self, data: bytes) -> None:
        while data:
            self._pause(0)
            if select.select([], [self._ours], [], TICK_S)[1]:
                with suppress(BlockingIOError):
                    data = data[os.write(self._ours, data) :]

    def _await_reader(self) -> None:
        """Return when all that was written has been taken."""
        while select.select([self._theirs], [], [], 0)[0]:
            self._pause(TICK_S)

    def _pause(self, seconds: float) -> None:
        if self._stop.wait(min(seconds, threading.TIMEOUT_MAX)):
            raise _StoppedError


def _as_time_passes(rows: Iterator[Floats], speed: float) -> Generator[Floats, None, None]:
    """Each time it is asked, the row that is current by then. The clock starts at the first asking."""
    row = next(rows, None)
    if row is None:
        return
    first_s, started_s = row[TIME], time.monotonic()
    for coming in rows:
        while coming[TIME] > first_s + speed * (time.monotonic() - started_s):
            yield row
        row = coming
    yield row


def _sendable(batches: Iterable[Samples], device: Device, protocol: str) -> Iterator[Samples]:
    """Small batches, without the rows that no device would send: blank, back in time, or out of range."""
    latest_s = -math.inf
    warned = after_gap = False
    for batch in batches:
        after_gap |= batch.after_gap
        if batch.cell_voltages_v.shape[1] > device.most_cells:
            raise LinkError(f"{protocol} carries at most {device.most_cells} cells; choose another protocol")
        for start in range(0, len(batch), BLOCK_ROWS):
            block = batch[start : start + BLOCK_ROWS]
            block = block[np.isfinite(block.table[:, :TEMPERATURE]).all(axis=1)]
            volts = block.voltage_v
            fits = (np.abs(block.current_a) <= device.most_a) & (volts >= 0) & (volts <= device.most_v)
            if not warned and not fits.all():
                log.warning(
                    "leaving out samples that %s cannot carry, from %.10g s", protocol, block.time_s[~fits][0]
                )
                warned = True
            block = block[fits]
            if len(block):
                reached_s = np.maximum(np.maximum.accumulate(block.time_s), latest_s)
                latest_s = reached_s[-1]
                block = block[block.time_s >= reached_s]
                if len(block):
                    block.after_gap, after_gap = after_gap, False  # even if its own row was left out
                    yield block
