"""Reads packs that speak one protocol, and turns silence at the start into an error."""

import os
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from threading import Event
from typing import Unpack

from edgesoh.errors import LinkError
from edgesoh.link.bus import TICK_S, Bus
from edgesoh.link.clock import Clock
from edgesoh.link.protocols import decoder_for
from edgesoh.link.reading import Reading
from edgesoh.link.settings import Options, Settings
from edgesoh.link.station import Station

FURTHER_PACK_S = 2.0  # added to the timeout, as a silent pack holds up the next


class Session:
    def __init__(
        self,
        port: str | os.PathLike[str],
        protocol: str,
        addresses: Sequence[int | None],
        settings: Settings,
        *,
        clock: Clock | None = None,
        tick_s: float | None = None,
    ) -> None:
        decoders = [
            decoder_for(protocol, address, settings.dialect, active=settings.active)
            for address in addresses or [None]
        ]
        stations = [Station(decoder, settings.current_factor) for decoder in decoders]
        self.bus = Bus(port, stations, settings, clock=clock, tick_s=tick_s)
        self._protocol = protocol
        self.timeout_s = settings.timeout_s + FURTHER_PACK_S * (len(decoders) - 1)

    def watch(self, stop: Event | None = None) -> Generator[list[Reading], None, None]:
        """As `Bus.run`, but silence is an error before the first reading. After it, a BMS may sleep for days."""
        deadline_s = time.monotonic() + self.timeout_s
        with closing(self.bus.run(stop)) as batches:
            for readings in batches:
                if not self.bus.counters.readings and time.monotonic() > deadline_s:
                    raise self._silence()
                yield readings
        if not self.bus.counters.readings and not (stop is not None and stop.is_set()):
            raise self._silence(ended=True)

    def read_each(self) -> Iterator[Reading]:
        """One reading from each pack, as they come. Then an error, if one has given none."""
        deadline_s = time.monotonic() + self.timeout_s
        seen: set[int | None] = set()
        with closing(self.bus.run()) as batches:
            for readings in batches:
                for reading in readings:
                    if reading.address not in seen:
                        seen.add(reading.address)
                        yield reading
                    if len(seen) == len(self.bus.stations):
                        return
                if time.monotonic() > deadline_s:
                    raise self._silence()
        raise self._silence(ended=True)

    def _silence(self, *, ended: bool = False) -> LinkError:
        station = next(each for each in self.bus.stations if each.heard_s is None)
        if ended and not station.impossible:
            return LinkError(f"{self.bus.path}: the device ended before its first reading; start it again")
        return LinkError(self.bus.reporter.why_silent(station, self._protocol, self.bus.baud, self.timeout_s))


def read(
    port: str | os.PathLike[str], protocol: str, *, address: int | None = None, **options: Unpack[Options]
) -> Reading:
    """One reading from the device on `port`. Raises an `EdgesohError` if none comes within `timeout_s`.

    The options are `baud`, `parity`, `dialect`, `active`, `invert_current`, `current_scale` and `timeout_s`.
    """
    options.setdefault("interval_s", TICK_S)
    (reading,) = Session(port, protocol, [address], Settings(**options)).read_each()
    return reading


def watch(
    port: str | os.PathLike[str],
    protocol: str,
    *,
    address: int | None = None,
    stop: Event | None = None,
    **options: Unpack[Options],
) -> Generator[list[Reading], None, None]:
    """One device's readings as they come, and empty lists in between, until it ends or `stop` is set."""
    return Session(port, protocol, [address], Settings(**options)).watch(stop)
