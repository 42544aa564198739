"""How to talk on one port."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from edgesoh.errors import LinkError

INTERVAL_S = 2.0
TIMEOUT_S = 10.0


class Options(TypedDict, total=False):
    """The fields of `Settings`, as the keywords of `read` and `monitor`."""

    baud: int | None
    parity: str | None
    dialect: str | None
    active: bool
    invert_current: bool
    current_scale: float
    timeout_s: float
    interval_s: float


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`None` leaves the choice to the protocol."""

    baud: int | None = None
    parity: str | None = None
    dialect: str | None = None
    active: bool = False  # allows the one message of a protocol that is no plain read
    invert_current: bool = False
    current_scale: float = 1.0
    timeout_s: float = TIMEOUT_S  # the wait for the first reading
    interval_s: float = INTERVAL_S  # between polls

    def __post_init__(self) -> None:
        for flag, seconds in (("--timeout", self.timeout_s), ("--interval", self.interval_s)):
            if not 0 < seconds < math.inf:
                raise LinkError(f"{flag} must be above 0 s, not {seconds:g}")
        if not 0 < self.current_scale < math.inf:
            raise LinkError(
                f"--current-scale must be above 0, not {self.current_scale:g}; --invert-current sets the sign"
            )

    @property
    def current_factor(self) -> float:
        return -self.current_scale if self.invert_current else self.current_scale


def device_flags(port: str, protocol: str, addresses: Sequence[int] = (), dialect: str | None = None) -> str:
    """The flags that name a device, ready for a shell."""
    words = ["--port", port, "--protocol", protocol]
    if addresses:
        words += ["--address", *map(str, addresses)]
    if dialect is not None:
        words += ["--dialect", dialect]
    return shlex.join(words)
