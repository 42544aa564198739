"""The time that readings are stamped with."""

import time
from collections.abc import Callable
from typing import TypeAlias

Clock: TypeAlias = Callable[[], float]

_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def uptime_s() -> float:
    """The time since the machine started, with any suspend."""
    return time.clock_gettime(_STEADY)


def steady_clock() -> Clock:
    """Unix time that does not jump when the system's clock is set, and runs on through a suspend."""
    offset_s = time.time() - uptime_s()
    return lambda: offset_s + uptime_s()
