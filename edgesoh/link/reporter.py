"""Tells the user what happens on a line, without flooding the log."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

from edgesoh.link.clock import Clock
from edgesoh.link.counters import LinkCounters
from edgesoh.link.decoder import PolledDecoder
from edgesoh.link.settings import Settings
from edgesoh.link.station import Station

log = logging.getLogger(__name__)

SILENT_S = 60.0
REPEAT_S = 3600.0
REMEMBERED_REMARKS = 64


@dataclass
class _Watch:
    heard_s: float
    silent: bool = False
    remark: str | None = None  # the latest from before the first reading, which may explain its absence


class Reporter:
    def __init__(
        self, path: str, stations: Sequence[Station], settings: Settings, counters: LinkCounters, clock: Clock
    ) -> None:
        self._path = path
        self._counters = counters
        self._clock = clock
        polled = isinstance(stations[0].decoder, PolledDecoder)
        self._silent_s = max(SILENT_S + polled * settings.interval_s, settings.timeout_s)
        self._watches = {station: _Watch(clock()) for station in stations}
        self._other_master = False
        self._said_s: dict[tuple[str, str], float] = {}

    def update(self) -> None:
        if self._other_master != self._counters.other_master:
            self._other_master = self._counters.other_master
            news = (
                "another master is on the line; sending nothing, and reading the replies that it draws"
                if self._other_master
                else "the other master has fallen silent; asking again"
            )
            log.warning("%s: %s", self._path, news)
        for station, watch in self._watches.items():
            remark, station.decoder.remark = station.decoder.remark, None
            if station.heard_s is None:
                watch.remark = remark or watch.remark
            elif remark:
                self._say(station, remark, remark)
            if station.impossible and self._counters.readings:
                self._say(station, "impossible", f"dropping impossible readings: {station.impossible}")
            self._follow_silence(station, watch)

    def why_silent(self, station: Station, protocol: str, baud: int, waited_s: float) -> str:
        """For a station that has given no reading."""
        lead = f"{self._place(station)}: no reading in {waited_s:g} s"
        if station.impossible:
            return (
                f"{lead}: the device reports {station.impossible}; check its wiring, --protocol and --dialect"
            )
        if remark := self._watches[station].remark:
            return f"{lead}: {remark}"
        if self._counters.other_master:
            return f"{lead}: the other master drew none from this pack; check --address, or raise --timeout"
        if self._counters.readings:
            return f"{lead}, though other packs answer; check --address, and that the pack is awake"
        if self._counters.received_bytes:
            return (
                f"{self._path}: {self._counters.received_bytes} bytes in {waited_s:g} s at {baud} baud, but no "
                f"{protocol} reading; check that the device is awake, and its settings with 'edgesoh scan'"
            )
        return (
            f"{self._path}: nothing heard in {waited_s:g} s at {baud} baud; check the wiring (RX to TX), "
            "that the device is awake, and its settings with 'edgesoh scan'"
        )

    def _follow_silence(self, station: Station, watch: _Watch) -> None:
        if station.heard_s is not None and station.heard_s > watch.heard_s:
            if watch.silent:
                silence_s = station.heard_s - watch.heard_s
                log.warning("%s: readings again after %.0f s", self._place(station), silence_s)
            watch.heard_s, watch.silent = station.heard_s, False
        elif not watch.silent and self._counters.readings and self._clock() - watch.heard_s > self._silent_s:
            log.warning("%s: no reading for %.0f s; still trying", self._place(station), self._silent_s)
            watch.silent = True

    def _say(self, station: Station, topic: str, text: str) -> None:
        key, now_s = (self._place(station), topic), self._clock()
        if now_s - self._said_s.get(key, -math.inf) > REPEAT_S:
            log.warning("%s: %s", key[0], text)
            self._said_s[key] = now_s
            if len(self._said_s) > REMEMBERED_REMARKS:
                del self._said_s[next(iter(self._said_s))]

    def _place(self, station: Station) -> str:
        return f"{self._path}, address {station.decoder.address}" if len(self._watches) > 1 else self._path
