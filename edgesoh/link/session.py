"""Joins a port to a decoder: asks or listens, keeps the time, and notices silence."""

import logging
import math
import os
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from threading import Event
from typing import Unpack

from edgesoh.errors import LinkError
from edgesoh.link.decoder import LONGEST_LOSS_S, Decoder, Fields, PolledDecoder, Query, StreamDecoder
from edgesoh.link.port import Port, PortLostError
from edgesoh.link.protocols import decoder_for
from edgesoh.link.reading import Reading
from edgesoh.link.settings import Options, Settings

log = logging.getLogger(__name__)

ATTEMPTS = 2
TICK_S = 0.2  # how often an idle link hands control back to its caller
SILENT_S = 60.0
REPEAT_REMARK_S = 3600.0


def read(
    port: str | os.PathLike[str],
    protocol: str,
    *,
    address: int | None = None,
    **options: Unpack[Options],
) -> Reading:
    """One reading from the device on `port`. Raises an `EdgesohError` if none comes within `timeout_s`."""
    options.setdefault("interval_s", TICK_S)
    batches = watch(port, protocol, address=address, **options)
    with closing(batches):
        return next(filter(None, batches))[0]


def watch(
    path: str | os.PathLike[str],
    protocol: str,
    *,
    address: int | None = None,
    stop: Event | None = None,
    **options: Unpack[Options],
) -> Generator[list[Reading], None, None]:
    """Readings as they come, and empty lists in between, until the device ends or `stop` is set.

    Silence is an error before the first reading. After it, it is a warning: a BMS may sleep for days.
    """
    settings = Settings(**options)
    timeout_s, interval_s = settings.timeout_s, settings.interval_s
    decoder = decoder_for(protocol, address, settings.dialect, active=settings.active)
    clock = _steady_clock()
    baud = decoder.baud if settings.baud is None else settings.baud
    with Port(path, baud, settings.parity or decoder.parity) as port:
        if isinstance(decoder, PolledDecoder):
            batches, silent_s = _poll(port, decoder, clock, interval_s), SILENT_S + interval_s
        else:
            if settings.active:
                port.send(decoder.greeting)
            batches, silent_s = _listen(port, decoder, clock), SILENT_S
        reporter = _Reporter(port.path, max(silent_s, timeout_s))
        deadline_s = clock() + timeout_s
        heard = False
        for readings in batches:
            for reading in readings:
                reading.current_a *= settings.current_factor
            heard = heard or bool(readings)
            if heard:
                reporter.update(decoder, bool(readings), clock())
            elif clock() > deadline_s:
                raise LinkError(f"{port.path}: {_why_silent(port, protocol, decoder, timeout_s)}")
            yield readings
            if stop is not None and stop.is_set():
                return
        if not heard:
            raise LinkError(f"{port.path}: the device ended before its first reading; start it again")


def _steady_clock() -> Callable[[], float]:
    """Unix time that does not jump when the system's clock is set, and runs on through a suspend."""
    source = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    offset_s = time.time() - time.clock_gettime(source)
    return lambda: offset_s + time.clock_gettime(source)


def _listen(port: Port, decoder: StreamDecoder, clock: Callable[[], float]) -> Iterator[list[Reading]]:
    while not decoder.ended:
        yield decoder.feed(port.receive(TICK_S), clock())


def _poll(
    port: Port, decoder: PolledDecoder, clock: Callable[[], float], interval_s: float
) -> Iterator[list[Reading]]:
    due_s = clock()
    last_s, missed = math.inf, False
    try:
        while True:
            if clock() < due_s:
                port.receive(min(due_s - clock(), TICK_S))  # nothing was asked, so this is noise
                yield []
                continue
            due_s = max(due_s, clock() - interval_s / 2) + interval_s
            reading = _ask_round(port, decoder, clock)
            if reading is not None:
                reading.after_gap = missed and reading.time_s - last_s > LONGEST_LOSS_S
                last_s = reading.time_s
            missed = reading is None
            yield [] if reading is None else [reading]
    except PortLostError:
        # A polled protocol has no word for the end, so a simulated device hangs up instead.
        if not port.is_pseudo:
            raise
        log.warning("%s: the program at the other end has closed the port", port.path)


def _ask_round(port: Port, decoder: PolledDecoder, clock: Callable[[], float]) -> Reading | None:
    fields: Fields = {}
    for query in decoder.queries:
        reply = _ask(port, decoder, query)
        if not reply and query.required:
            return None
        fields.setdefault("time_s", round(clock(), 3))
        fields |= reply
    return Reading(address=decoder.address, **fields)


def _ask(port: Port, decoder: PolledDecoder, query: Query) -> Fields:
    time.sleep(decoder.pause_s)
    port.receive(0)  # a late reply to an earlier query is stale
    decoder.expect(query)
    for _ in range(ATTEMPTS):
        port.send(query.request)
        deadline_s = time.monotonic() + decoder.reply_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            if (reply := decoder.feed(port.receive(left_s))) is not None:
                return reply
    return {}


def _why_silent(port: Port, protocol: str, decoder: Decoder, timeout_s: float) -> str:
    if decoder.remark:
        return f"no reading in {timeout_s:g} s: {decoder.remark}"
    if port.received_bytes:
        return (
            f"{port.received_bytes} bytes in {timeout_s:g} s at {port.baud} baud, but no {protocol} reading; "
            "check --protocol and --baud, and that the device is awake"
        )
    return (
        f"nothing heard in {timeout_s:g} s at {port.baud} baud; "
        "check --protocol and the wiring (RX to TX), and that the device is awake"
    )


class _Reporter:
    """Warns of silence and passes on the decoder's remarks, without flooding the log."""

    def __init__(self, path: str, silent_s: float) -> None:
        self._path = path
        self._silent_s = silent_s
        self._heard_s = math.inf
        self._silent = False
        self._said_s: dict[str, float] = {}

    def update(self, decoder: Decoder, heard: bool, now_s: float) -> None:
        if heard:
            if self._silent:
                log.warning("%s: readings again after %.0f s", self._path, now_s - self._heard_s)
            self._heard_s, self._silent = now_s, False
        elif not self._silent and now_s - self._heard_s > self._silent_s:
            log.warning("%s: no reading for %.0f s; still trying", self._path, now_s - self._heard_s)
            self._silent = True
        remark, decoder.remark = decoder.remark, None
        if remark and now_s - self._said_s.get(remark, -math.inf) > REPEAT_REMARK_S:
            log.warning("%s: %s", self._path, remark)
            self._said_s[remark] = now_s
