"""A thread for each port, which leaves readings in its packs' inboxes and waits for nothing else."""

import logging
from collections import deque
from contextlib import closing
from dataclasses import replace
from enum import Enum, auto
from threading import Event, Thread
from typing import NamedTuple

from edgesoh.errors import LinkError
from edgesoh.gateway.config import PortConfig
from edgesoh.gateway.faults import Fault
from edgesoh.gateway.timeline import Clocks
from edgesoh.link.bus import REOPEN_S
from edgesoh.link.counters import LinkCounters
from edgesoh.link.port import lasting_name
from edgesoh.link.reading import Reading
from edgesoh.link.session import Session
from edgesoh.report.status import LinkHealth

log = logging.getLogger(__name__)

INBOX_READINGS = 1024
TICK_S = 1.0  # the longest that an idle port sleeps
STALE_S, STALE_INTERVALS = 60.0, 3
STUCK_S = 120.0


class Mark(Enum):
    BREAK = auto()  # readings were lost, or the device's times begin anew
    END = auto()  # the device has no more to say


class Arrival(NamedTuple):
    reading: Reading | Mark
    uptime_s: float


class Inbox:
    """One pack's readings on their way from its port's thread to the worker."""

    def __init__(self) -> None:
        self.waiting: deque[Arrival] = deque()
        self.latest: tuple[Reading, float] | None = None  # and its uptime
        self.count = 0
        self.overflowing = False

    def put(self, reading: Reading, uptime_s: float) -> None:
        self.latest = (reading, uptime_s)
        self.count += 1
        if len(self.waiting) >= INBOX_READINGS:
            self.overflowing = True
            return
        if self.overflowing:
            reading, self.overflowing = replace(reading, after_gap=True), False
        self.waiting.append(Arrival(reading, uptime_s))

    def mark(self, mark: Mark, uptime_s: float) -> None:
        if not self.waiting or self.waiting[-1].reading is not mark:
            self.waiting.append(Arrival(mark, uptime_s))

    def take(self) -> list[Arrival]:
        return [self.waiting.popleft() for _ in range(len(self.waiting))]


class PortReader:
    """Reads one port until `halt`. With `once`, a failure or the device's end ends it; otherwise it tries again."""

    def __init__(self, config: PortConfig, clocks: Clocks, wake: Event, halt: Event, *, once: bool) -> None:
        self.config = config
        self.inboxes = [Inbox() for _ in config.packs]
        self.failure: Exception | None = None
        self.ended = False
        self.thread = Thread(target=self._run, name=f"port {config.path}", daemon=True)
        self._clocks, self._wake, self._halt, self._once = clocks, wake, halt, once
        self._fault = Fault("", REOPEN_S[1])
        self._counted = (LinkCounters(), self._connect())  # earlier sessions' totals, and the present session
        self._beat_s = self._began_s = clocks.uptime()
        settings = config.settings
        self._stale_s = max(STALE_S, STALE_INTERVALS * settings.interval_s, settings.timeout_s)

    @property
    def counters(self) -> LinkCounters:
        earlier, session = self._counted
        now = session.bus.counters
        totals = ("readings", "impossible", "unanswered", "port_losses", "lost_frames", "device_restarts")
        return replace(now, **{name: getattr(earlier, name) + getattr(now, name) for name in totals})

    @property
    def stuck(self) -> bool:
        return not self.ended and self._clocks.uptime() - self._beat_s > STUCK_S

    def health(self, index: int) -> LinkHealth:
        counters, numbered = self.counters, self._counted[1].bus.stations[index].decoder.numbers_frames
        return LinkHealth(
            port=self.config.path,
            protocol=self.config.protocol,
            address=self.config.packs[index].address,
            connected=counters.connected,
            readings=self.inboxes[index].count,
            impossible=counters.impossible,
            unanswered=counters.unanswered,
            port_losses=counters.port_losses,
            lost_frames=counters.lost_frames if numbered else None,
            device_restarts=counters.device_restarts if numbered else None,
            other_master=counters.other_master,
        )

    def reading(self, index: int) -> tuple[Reading | None, float | None]:
        """A pack's latest reading unless that is stale, and its age."""
        if (latest := self.inboxes[index].latest) is None:
            return None, None
        reading, age_s = latest[0], self._clocks.uptime() - latest[1]
        if age_s > self._stale_s or not self._counted[1].bus.counters.connected:
            return None, age_s
        time_s = reading.device_s if reading.dated else None
        return replace(
            reading, time_s=round(self._clocks.wall() - age_s, 3) if time_s is None else time_s
        ), age_s

    def problem(self, index: int) -> str | None:
        """Why a pack gives no readings."""
        session, now_s = self._counted[1], self._clocks.uptime()
        bus, station = session.bus, session.bus.stations[index]
        if not bus.counters.connected:
            gone = f"{bus.path}: the port has gone; check the adapter and its cable"
            return self._fault.problem or (gone if bus.counters.port_losses else None)
        if station.heard_s is None:
            if now_s - self._began_s <= session.timeout_s:
                return None
            waited_s = round(now_s - self._began_s, 0)
            return bus.reporter.why_silent(station, self.config.protocol, bus.baud, waited_s)
        if now_s - station.heard_s <= self._stale_s:
            return None
        if station.impossible:
            return f"{bus.path}: the device reports {station.impossible}; check its wiring"
        return f"{bus.path}: the pack has stopped answering; it may be asleep, or its cable loose"

    def _connect(self) -> Session:
        config = self.config
        addresses = [pack.address for pack in config.packs]
        return Session(
            config.path, config.protocol, addresses, config.settings, clock=self._clocks.uptime, tick_s=TICK_S
        )

    def _run(self) -> None:
        try:
            while not self._halt.is_set() and self._attempt():
                self._halt.wait(self._fault.left_s)
                self._beat_s = self._clocks.uptime()
        finally:
            self.ended = True
            self._wake.set()

    def _attempt(self) -> bool:
        """True if there is to be another."""
        path, heard = self.config.path, self.counters.readings
        try:
            lasting = lasting_name(path) is not None
            self._counted, self._began_s = (self.counters, self._connect()), self._clocks.uptime()
            self._read(self._counted[1])
        except Exception as error:
            if self._once:
                self.failure = error
                self._mark(Mark.END, heard)
                return False
            self._fault.note(error)
            self._mark(Mark.BREAK, heard)
            return True
        if self._halt.is_set():
            return False
        self._mark(Mark.END, heard)
        if not self._once:
            self._fault.note(LinkError(f"{path}: the device has ended" + "; waiting for more" * lasting))
        return lasting and not self._once

    def _mark(self, mark: Mark, heard: int) -> None:
        if self.counters.readings > heard:
            for inbox in self.inboxes:
                inbox.mark(mark, self._clocks.uptime())

    def _read(self, session: Session) -> None:
        by_address = {
            pack.address: inbox for pack, inbox in zip(self.config.packs, self.inboxes, strict=True)
        }
        explained = self._once
        with closing(session.watch(self._halt) if self._once else session.bus.run(self._halt)) as batches:
            for readings in batches:
                now_s = self._beat_s = self._clocks.uptime()
                for reading in readings:
                    inbox = by_address[reading.address] if len(by_address) > 1 else self.inboxes[0]
                    self._deliver(inbox, reading, now_s)
                if self._fault.problem and session.bus.counters.connected:
                    self._fault.clear()
                if not explained and now_s - self._began_s > session.timeout_s:
                    explained = True
                    for problem in dict.fromkeys(filter(None, map(self.problem, range(len(self.inboxes))))):
                        log.warning("%s; still trying", problem)

    def _deliver(self, inbox: Inbox, reading: Reading, now_s: float) -> None:
        if len(inbox.waiting) >= INBOX_READINGS // 2:
            self._wake.set()
            # A device that states its times loses nothing by waiting, and a replay would outrun any queue.
            while reading.device_s is not None and len(inbox.waiting) >= INBOX_READINGS:
                if self._halt.wait(0.005):
                    break
        was_overflowing = inbox.overflowing
        inbox.put(reading, now_s)
        if inbox.overflowing and not was_overflowing and not self._halt.is_set():
            log.warning(
                "%s: the store cannot keep up, so readings are being lost; check its disk", self.config.path
            )
