"""Finds what is on a port: by listening, and only on a silent line by plain reads."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from edgesoh.errors import LinkError
from edgesoh.link.clock import steady_clock
from edgesoh.link.counters import LinkCounters
from edgesoh.link.decoder import Fields, PolledDecoder, StreamDecoder
from edgesoh.link.master import Master
from edgesoh.link.port import Port
from edgesoh.link.protocols import PROTOCOLS, decoder_for
from edgesoh.link.reading import Reading
from edgesoh.link.settings import device_flags
from edgesoh.link.station import Station

LISTEN_S = 4.0
PROBE_S = 0.4  # the wait for a reply to begin
TICK_S = 0.2
NOISE_BYTES = 8  # more than this, unasked, may be a master whose protocol is unknown
SWEPT_ADDRESSES = 18  # what a pack's DIP switches reach

Line: TypeAlias = tuple[int, str]  # speed and parity


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One way to read a pack. Several with one `address` are rivals, which only the user can choose from."""

    port: str
    protocol: str
    baud: int
    address: int | None
    dialect: str | None
    reading: Reading
    other_master: bool  # the reading was overheard
    doubt: str | None  # what the decoder found odd

    @property
    def command(self) -> str:
        addresses = () if self.address is None else (self.address,)
        return f"edgesoh read {device_flags(self.port, self.protocol, addresses, self.dialect)} --baud {self.baud}"


@dataclass(eq=False)
class _Guess:
    protocol: str
    dialect: str | None
    station: Station
    lines: list[Line]  # the usual one first
    likely: bool


def scan(
    port: str | os.PathLike[str],
    *,
    protocol: str | None = None,
    address: int | None = None,
    baud: int | None = None,
    listen_s: float = LISTEN_S,
    progress: Callable[[str], object] = lambda _: None,
) -> list[Finding]:
    """Every way in which the packs on `port` can be read. Raises an `EdgesohError` if there is none.

    `protocol`, `address` and `baud` narrow the search. `progress` is told of each step.
    """
    if not 0 < listen_s < math.inf:
        raise LinkError(f"--listen must be above 0 s, not {listen_s:g}")
    if protocol is not None and protocol not in PROTOCOLS:
        decoder_for(protocol)  # names the choices
    everything = list(_guesses(address, baud))
    guesses = [guess for guess in everything if protocol in (None, guess.protocol)]
    if not guesses:
        raise LinkError(f"no {protocol or 'known'} device has address {address}; leave out --address")
    scanner = _Scanner(os.fspath(port), guesses, everything, progress)
    scanner.listen(listen_s)
    if not scanner.findings and not scanner.line_is_busy():
        scanner.probe(listen_s)
    if not scanner.findings:
        raise LinkError(f"{os.fspath(port)}: {scanner.why_nothing()}")
    return sorted(scanner.findings.values(), key=lambda found: (found.address or 0, found.doubt is not None))


def _guesses(chosen: int | None, baud: int | None) -> Iterator[_Guess]:
    """Only from PROTOCOLS: what needs --active is never a guess."""
    for protocol, kind in PROTOCOLS.items():
        usual: tuple[int | None, ...] = kind.usual_addresses or (None,)
        addresses = dict.fromkeys([*usual, *kind.addresses[:SWEPT_ADDRESSES]])
        if chosen is not None:
            # A guess without the address still serves to recognise a master.
            addresses = {chosen: None} if kind.addresses else {None: None}
        for dialect in kind.dialects or (None,):
            for address in addresses:
                with suppress(LinkError):
                    decoder = kind(address, dialect)
                    bauds = [decoder.baud, kind.baud, *kind.other_bauds] if baud is None else [baud]
                    lines = [(each, decoder.parity) for each in dict.fromkeys(bauds)]
                    yield _Guess(protocol, dialect, Station(decoder), lines, address in (*usual, chosen))


def _polled(guesses: Iterable[_Guess]) -> dict[PolledDecoder, _Guess]:
    return {g.station.decoder: g for g in guesses if isinstance(g.station.decoder, PolledDecoder)}


class _Scanner:
    def __init__(
        self, path: str, guesses: list[_Guess], everything: list[_Guess], progress: Callable[[str], object]
    ) -> None:
        self.findings: dict[_Guess, Finding] = {}
        self._path = path
        self._guesses = guesses
        self._progress = progress
        self._clock = steady_clock()
        self._counters = LinkCounters()
        self._master = Master(list(_polled(everything)), self._clock, self._counters)
        self._unanswered: set[tuple[Line, bytes]] = set()
        self._lines = sorted(
            {guess.lines[0] for guess in guesses}, key=lambda line: (line[1] != "none", line)
        )
        self._lines += sorted({line for guess in guesses for line in guess.lines} - {*self._lines})

    def line_is_busy(self) -> bool:
        unasked_bytes = 0 if self._counters.requests else self._counters.received_bytes
        return self._counters.foreign_requests > 0 or unasked_bytes > NOISE_BYTES

    def listen(self, listen_s: float) -> None:
        """Traffic at a wrong speed still arrives, as nonsense, so silence at one speed is silence at all."""
        for line in self._lines:
            self._progress(f"listening at {line[0]} baud")
            with Port(self._path, *line, self._counters) as port:
                self._overhear(port, line, listen_s)
            if self.findings or not self.line_is_busy():
                return

    def _overhear(self, port: Port, line: Line, listen_s: float) -> None:
        guesses = [guess for guess in self._guesses if line in guess.lines]
        polled = _polled(guesses)
        end_s = self._clock() + listen_s
        while (left_s := end_s - self._clock()) > 0:
            data = self._master.listen(port, min(left_s, TICK_S))
            for guess in guesses:
                if isinstance(guess.station.decoder, StreamDecoder) and guess not in self.findings:
                    self._record(guess, line, guess.station.decoder.feed(data, self._clock()))
            for decoder, fields in self._master.take_overheard():
                if decoder in polled:
                    self._record_round(polled[decoder], line, fields)
            if any(finding.address is None for finding in self.findings.values()):
                return  # it has the line to itself

    def probe(self, listen_s: float) -> None:
        """Each protocol at its usual speed, and only then at its others."""
        polled = _polled(self._guesses)
        for usual in (True, False):
            for line in self._lines:
                turn = {
                    decoder: guess
                    for decoder, guess in polled.items()
                    if guess.likely and line in (guess.lines[:1] if usual else guess.lines[1:])
                }
                if not turn:
                    continue
                names = ", ".join(dict.fromkeys(guess.protocol for guess in turn.values()))
                self._progress(f"asking at {line[0]} baud: {names}")
                with Port(self._path, *line, self._counters) as port:
                    first = next((each for each in turn if self._ask(port, line, each, turn[each])), None)
                    if first is not None:
                        self._explore(port, line, first)
                    if self.line_is_busy():
                        self._progress("another master has spoken; only listening from now on")
                        self._overhear(port, line, listen_s)
                if self.findings or self.line_is_busy():
                    return

    def _explore(self, port: Port, line: Line, first: PolledDecoder) -> None:
        """Try the look-alikes of what has answered, then the other addresses of all that did."""
        polled = _polled(guess for guess in self._guesses if line in guess.lines)
        for decoder, guess in polled.items():
            if decoder.address == first.address and first.find_request(decoder.queries[0].request):
                self._ask(port, line, decoder, guess)
        if first.address is not None:
            self._progress(f"a pack answers at address {first.address}; looking for others")
        kinds = {(guess.protocol, guess.dialect) for guess in self.findings}
        for decoder, guess in polled.items():
            if (guess.protocol, guess.dialect) in kinds:
                self._ask(port, line, decoder, guess)

    def _ask(self, port: Port, line: Line, decoder: PolledDecoder, guess: _Guess) -> bool:
        query = decoder.queries[0]
        if self.line_is_busy() or (line, query.request) in self._unanswered or self._is_known(guess):
            return False
        received = self._counters.received_bytes
        # A device that reads lines takes the probes before this one for the start of it.
        attempts = 2 if query.request.endswith(b"\n") else 1
        if self._master.ask(port, decoder, query, attempts, PROBE_S):
            self._record_round(guess, line, self._master.ask_round(port, decoder))
        elif self._counters.received_bytes == received:
            self._unanswered.add((line, query.request))
        return guess in self.findings

    def _record_round(self, guess: _Guess, line: Line, fields: Fields) -> None:
        self._record(guess, line, guess.station.assemble(fields))

    def _record(self, guess: _Guess, line: Line, readings: list[Reading]) -> None:
        for reading in guess.station.admit(readings, self._clock(), self._counters):
            if not self._is_known(guess):
                self.findings[guess] = Finding(
                    port=self._path,
                    protocol=guess.protocol,
                    baud=line[0],
                    address=reading.address,
                    dialect=guess.dialect,
                    reading=reading,
                    other_master=self._counters.other_master,
                    doubt=guess.station.decoder.remark,
                )

    def _is_known(self, guess: _Guess) -> bool:
        """Whether this pack has been found in this dialect. One pack may answer to two addresses."""
        ours = guess.station.decoder
        for known in self.findings:
            theirs = known.station.decoder
            if (known.protocol, known.dialect) != (guess.protocol, guess.dialect):
                continue
            if ours.address == theirs.address:
                return True
            if isinstance(ours, PolledDecoder) and isinstance(theirs, PolledDecoder):
                request = theirs.find_request(ours.queries[0].request)
                if request and request.query:
                    return True
        return False

    def why_nothing(self) -> str:
        for guess in self._guesses:
            if guess.station.impossible:
                return f"what seems a {guess.protocol} device reports {guess.station.impossible}; check it"
        if self._counters.foreign_requests:
            return (
                "another master is on the line, so probing is ruled out, and it drew no reply that edgesoh "
                "can read; raise --listen, or use another port of the BMS"
            )
        if self.line_is_busy():
            return (
                "the line carries traffic in no known protocol, so nothing was sent; raise --listen, try "
                "--baud, or for lines of text use 'edgesoh read --protocol lines'"
            )
        return (
            "nothing speaks or answers; check the wiring (RX to TX, or A and B) and that the device is awake, "
            "or give an unusual --address or --baud. For jk-pb and zketech, try 'edgesoh read --active'"
        )
