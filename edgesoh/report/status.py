"""What there is to show about a pack. Values are never changed, so any thread may read them."""

from dataclasses import dataclass

from edgesoh.estimate import Estimate
from edgesoh.link.reading import Reading
from edgesoh.pack import Pack


@dataclass(frozen=True, kw_only=True)
class LinkHealth:
    """Totals are since the service started. All but `readings` are the port's, which packs may share."""

    port: str
    protocol: str
    address: int | None
    connected: bool  # the port is open
    readings: int = 0
    impossible: int = 0
    unanswered: int = 0
    port_losses: int = 0
    lost_frames: int | None = None  # these two are None unless the protocol numbers its frames
    device_restarts: int | None = None
    other_master: bool = False


@dataclass(frozen=True, kw_only=True)
class PackStatus:
    name: str  # the user's text: any printable characters
    pack: Pack
    estimate: Estimate | None  # the latest that is safe in the store, of this run or an earlier one
    link: LinkHealth | None = None  # None for a log
    reading: Reading | None = None  # the latest, unless it is stale
    reading_age_s: float | None = None  # of the latest reading, stale or not; None before the first
    problem: str | None = None  # in plain words, what keeps this pack from being read or estimated
