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


class Decoder:
    """The gateway's end of the conversation with one device. Its memory is bounded, whatever it is fed."""

    baud: ClassVar[int]
    addresses: ClassVar[range] = range(0)

    def __init__(self, address: int | None = None) -> None:
        if address is not None and not self.addresses:
            raise LinkError("this protocol has no addresses; leave out --address")
        if address is not None and address not in self.addresses:
            raise LinkError(f"--address must be {self.addresses[0]} to {self.addresses[-1]}, not {address}")
        self.address = address
        self.remark: str | None = None  # the latest oddity that the user should hear of


class PolledDecoder(Decoder, ABC):
    """For a device that speaks when asked. The replies to one round of `queries` make one reading."""

    queries: tuple[Query, ...]  # all that is ever sent

    @abstractmethod
    def expect(self, query: Query) -> None:
        """Forget any unfinished reply: `query` is about to be sent."""

    @abstractmethod
    def feed(self, data: bytes) -> Fields | None:
        """Take the next bytes. Return the reply's values once it is whole, or `{}` if it is a refusal."""


class StreamDecoder(Decoder, ABC):
    """For a device that speaks unasked. Nothing is ever sent to it."""

    ended = False  # the device has said that no more will come

    @abstractmethod
    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        """Take the next bytes, which arrived at `now_s`, and return the readings that they complete."""
