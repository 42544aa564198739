"""The two kinds of decoder. Both take bytes and return values: they touch no port and read no clock."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from edgesoh.errors import LinkError
from edgesoh.link.reading import Reading

Fields: TypeAlias = dict[str, Any]  # some of a Reading's fields, by name

LONGEST_LOSS_S = 120.0  # readings lost for longer than this leave a gap, whatever their usual interval


@dataclass(frozen=True)
class Query:
    request: bytes
    required: bool = True  # without its reply there is no reading


@dataclass(frozen=True)
class Request:
    """A master's request, found in bytes from the line."""

    start: int
    end: int
    query: Query | None  # None if it is for another pack, or draws a reply that tells us nothing


class Decoder:
    """The gateway's end of the conversation with one device. Its memory is bounded, whatever it is fed."""

    baud: int  # a dialect may have its own
    other_bauds: ClassVar[tuple[int, ...]] = ()  # that such devices are also set to
    parity: ClassVar[str] = "none"
    addresses: ClassVar[range] = range(0)
    usual_addresses: ClassVar[tuple[int, ...]] = ()  # for a scan to try, the likeliest first
    # A variant of the protocol: a register map, a model of load, or a line's columns.
    takes_dialect: ClassVar[bool] = False
    dialects: ClassVar[tuple[str, ...]] = ()  # those built in
    numbers_frames: ClassVar[bool] = False  # so that losses and restarts can be counted

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        if dialect is not None and not self.takes_dialect:
            raise LinkError("this protocol has no dialects; leave out --dialect")
        if address is not None and not self.addresses:
            raise LinkError("this protocol has no addresses; leave out --address")
        if address is not None and address not in self.addresses:
            raise LinkError(f"--address must be {self.addresses[0]} to {self.addresses[-1]}, not {address}")
        self.address = address
        self.remark: str | None = None  # the latest oddity that the user should hear of


class PolledDecoder(Decoder, ABC):
    """For a device that speaks when asked. The replies to one round of `queries` make one reading."""

    queries: tuple[Query, ...]  # all that is ever sent
    pause_s: float = 0.0  # of quiet that the device needs before a request
    reply_s: float = 1.0  # the longest that it takes to answer
    replies_hold_secret: ClassVar[bool] = False  # so their bytes must not be kept

    def find_request(self, data: bytes) -> Request | None:
        """The first whole request in `data`, whoever sent it. Where the line is a bus, any command counts."""
        found = [(data.find(query.request), query) for query in self.queries if query.request in data]
        if not found:
            return None
        start, query = min(found, key=lambda each: each[0])
        return Request(start, start + len(query.request), query)

    @abstractmethod
    def expect(self, query: Query) -> None:
        """Forget any unfinished reply: `query` is about to be sent."""

    @abstractmethod
    def feed(self, data: bytes) -> Fields | None:
        """Take the next bytes. Return the reply's values once it is whole, or `{}` if it is a refusal."""


class StreamDecoder(Decoder, ABC):
    """For a device that speaks unasked. Nothing is sent to it, unless the user allows its `greeting`."""

    greeting: ClassVar[bytes] = b""  # starts the stream, but is no plain read
    ended = False  # the device has said that no more will come

    @property
    def breaks(self) -> tuple[int, int]:
        """The frames lost and the device's restarts so far."""
        return 0, 0

    @abstractmethod
    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        """Take the next bytes, which arrived at `now_s`, and return the readings that they complete."""
