"""Finds requests on a shared line, and decodes the replies that another master draws. No I/O."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from edgesoh.link.decoder import Fields, PolledDecoder, Query
from edgesoh.link.station import add_reply

TAIL_BYTES = 512  # the longest request, and a Modbus reply before it
ROUND_S = 5.0  # replies further apart than this are not of one moment


class RequestFinder:
    def __init__(self, decoders: Sequence[PolledDecoder]) -> None:
        self._decoders = decoders
        self._tail = b""

    def forget(self) -> None:
        self._tail = b""

    def split(self, data: bytes) -> Iterator[tuple[bytes, bytes]]:
        """For each request that `data` completes, the new bytes before it and the request. Then the rest."""
        buffer, old = self._tail + data, len(self._tail)
        while data and (found := [r for decoder in self._decoders if (r := decoder.find_request(buffer))]):
            first = min(found, key=lambda request: request.start)
            yield buffer[old : first.start], buffer[first.start : first.end]
            buffer, old = buffer[first.end :], max(old - first.end, 0)
        self._tail = buffer[-TAIL_BYTES:]
        yield buffer[old:], b""


@dataclass
class Overhearer:
    """Gathers one pack's replies into rounds, in whatever order and number the master asks for them."""

    decoder: PolledDecoder
    _awaited: Query | None = None
    _asked_s: float = -math.inf
    _begun_s: float = math.inf
    _answered: set[Query] = field(default_factory=set)
    _fields: Fields = field(default_factory=dict)

    def hear(self, data: bytes, request: bytes, now_s: float) -> list[Fields]:
        """Take the next bytes and the request after them, if any. Returns the rounds that they end."""
        rounds = self._close() if now_s - self._begun_s > ROUND_S else []
        # A reply may not name its request, so a late one could belong to a request that noise hid.
        awaited = self._awaited if now_s - self._asked_s <= 2 * self.decoder.reply_s else None
        if data and awaited and (reply := self.decoder.feed(data)) is not None:
            self._awaited = None
            self._answered.add(awaited)
            self._begun_s = min(self._begun_s, now_s)
            add_reply(self._fields, reply, now_s)
            if self._answered.issuperset(self.decoder.queries):
                rounds += self._close()
        if request:
            found = self.decoder.find_request(request)
            self._awaited, self._asked_s = found.query if found else None, now_s
            if self._awaited in self._answered:
                rounds += self._close()
            if self._awaited:
                self.decoder.expect(self._awaited)
        return rounds

    def _close(self) -> list[Fields]:
        fields, self._fields, self._answered, self._begun_s = self._fields, {}, set(), math.inf
        return [fields]
