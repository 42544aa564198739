"""One port and the packs on it: asks or listens, and outlives an adapter that is unplugged."""

import logging
import math
import os
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from threading import Event

from edgesoh.errors import LinkError
from edgesoh.link.clock import Clock, steady_clock
from edgesoh.link.counters import LinkCounters
from edgesoh.link.decoder import PolledDecoder, StreamDecoder
from edgesoh.link.master import Backoff, Master
from edgesoh.link.port import Port, PortLostError, lasting_name
from edgesoh.link.reading import Reading
from edgesoh.link.reporter import Reporter
from edgesoh.link.settings import Settings
from edgesoh.link.station import Station

log = logging.getLogger(__name__)

TICK_S = 0.2  # how often an idle link hands control back to its caller
LISTEN_S = 1.2  # before the first request; an inverter asks about once a second
REOPEN_S = (0.25, 10.0)  # the first and the longest wait
# A port that gives no byte for this long may have died unnoticed. Opening one resets some
# microcontrollers, so a listener waits until there is a gap in any case.
DEAD_ASKING_S, DEAD_LISTENING_S = 60.0, 3700.0
SLEEPER_REST_ROUNDS = 8


class Bus:
    """Serves `stations` in turn. One thread calls `run`; any may look at `counters` and the stations.

    The line's speed and parity are those of `settings`, or else of the first station.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        stations: Sequence[Station],
        settings: Settings,
        *,
        clock: Clock | None = None,
        tick_s: float | None = None,
    ) -> None:
        self.path = os.fspath(path)
        self.stations = stations
        self.counters = LinkCounters()
        self._settings = settings
        self._clock = clock or steady_clock()
        self._tick_s = tick_s or TICK_S
        decoders = [station.decoder for station in stations]
        self._polled = {s.decoder: s for s in stations if isinstance(s.decoder, PolledDecoder)}
        self._streams = {s.decoder: s for s in stations if isinstance(s.decoder, StreamDecoder)}
        if self._polled and self._streams:
            raise LinkError(f"{self.path}: a device that speaks unasked cannot share a line with polled ones")
        if len({decoder.address for decoder in decoders}) < len(decoders):
            raise LinkError(f"{self.path}: two packs have the same address; give each --address once")
        self.baud = decoders[0].baud if settings.baud is None else settings.baud
        self._parity = settings.parity or decoders[0].parity
        self._greetings = {each.greeting for each in self._streams if settings.active and each.greeting}
        self._master = Master(list(self._polled), self._clock, self.counters)
        self.reporter = Reporter(self.path, stations, settings, self.counters, self._clock)

    def run(self, stop: Event | None = None) -> Generator[list[Reading], None, None]:
        """Readings as they come, and empty lists in between, until the devices end or `stop` is set.

        Only the first opening of the port can fail. A reading's `address` says whose it is.
        """
        batches = self._outlast(self._open(self.path))
        try:
            for readings in batches:
                self.reporter.update()
                yield readings
                if stop is not None and stop.is_set():
                    return
        finally:
            batches.close()

    def _open(self, path: str) -> Port:
        return Port(path, self.baud, self._parity, self.counters)

    def _outlast(self, port: Port) -> Generator[list[Reading], None, None]:
        name = lasting_name(self.path)
        while True:
            try:
                with port:  # closed at once: while a dead port is held, the adapter comes back renamed
                    yield from self._serve(port, may_reopen=name is not None)
                if name is None or self._ended():
                    return
                with suppress(LinkError):
                    port = self._open(name)
                    continue
            except PortLostError:
                if name is None:
                    # Most protocols have no word for the end, so a simulated device hangs up instead.
                    log.warning("%s: the program at the other end has closed the port", self.path)
                    return
            self.counters.port_losses += 1
            for station in self.stations:
                station.broken = True
            log.warning("%s: the port has gone; check the adapter and its cable. Waiting for it", self.path)
            port = yield from self._reopen(name)
            unless = ", unless the device counted it" * self.stations[0].decoder.numbers_frames
            log.warning("%s: the port is back; no charge is counted across the break%s", self.path, unless)

    def _reopen(self, name: str) -> Generator[list[Reading], None, Port]:
        wait_s = REOPEN_S[0]
        while True:
            due_s = self._clock() + wait_s
            while (left_s := due_s - self._clock()) > 0:
                time.sleep(min(left_s, self._tick_s))
                yield []
            try:
                return self._open(name)
            except LinkError as error:
                if wait_s < REOPEN_S[1] <= 2 * wait_s:
                    log.warning("%s; still trying", error)
            wait_s = min(2 * wait_s, REOPEN_S[1])

    def _ended(self) -> bool:
        return bool(self._streams) and all(decoder.ended for decoder in self._streams)

    def _serve(self, port: Port, *, may_reopen: bool) -> Iterator[list[Reading]]:
        """Returns when the devices end, or the port seems dead."""
        asking = self._polled or self._greetings
        dead_s = DEAD_ASKING_S + self._settings.interval_s if asking else DEAD_LISTENING_S
        received, alive_s = self.counters.received_bytes, self._clock()
        for readings in self._poll(port) if self._polled else self._listen(port):
            if self.counters.received_bytes > received:
                received, alive_s = self.counters.received_bytes, self._clock()
            elif may_reopen and self._clock() - alive_s > dead_s:
                return
            yield readings

    def _listen(self, port: Port) -> Iterator[list[Reading]]:
        for greeting in self._greetings:
            port.send(greeting)
        while not self._ended():
            data, now_s = port.receive(self._tick_s), self._clock()
            readings = [
                reading
                for decoder, station in self._streams.items()
                for reading in station.admit(decoder.feed(data, now_s), now_s, self.counters)
            ]
            breaks = zip(*(decoder.breaks for decoder in self._streams), strict=True)
            self.counters.lost_frames, self.counters.device_restarts = map(sum, breaks)
            yield readings

    def _poll(self, port: Port) -> Iterator[list[Reading]]:
        interval_s = self._settings.interval_s
        # A sleeping pack must not hold up its neighbours.
        sleepers = Backoff(SLEEPER_REST_ROUNDS if len(self.stations) > 1 else 0)
        due_s = self._clock() + LISTEN_S
        while not self.counters.other_master and self._clock() < due_s:
            self._master.listen(port, due_s - self._clock())
        while True:
            if self.counters.other_master or self._clock() < due_s:
                left_s = math.inf if self.counters.other_master else due_s - self._clock()
                self._master.listen(port, min(left_s, self._tick_s))
                yield self._overheard()
                continue
            due_s = max(due_s, self._clock() - interval_s / 2) + interval_s
            for decoder, station in self._polled.items():
                if attempts := sleepers.attempts(decoder):
                    fields = self._master.ask_round(port, decoder, attempts)
                    sleepers.record(decoder, answered=bool(fields))
                    yield station.admit(station.assemble(fields), self._clock(), self.counters)

    def _overheard(self) -> list[Reading]:
        readings = []
        for decoder, fields in self._master.take_overheard():
            station = self._polled[decoder]
            station.missed = True  # the pace is not ours, so any long wait is a loss
            readings += station.admit(station.assemble(fields), self._clock(), self.counters)
        return readings
