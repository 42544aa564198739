"""The time that readings are stamped with."""

import time
from collections.abc import Callable
from typing import TypeAlias

Clock: TypeAlias = Callable[[], float]


def steady_clock() -> Clock:
    """Unix time that does not jump when the system's clock is set, and runs on through a suspend."""
    source = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    offset_s = time.time() - time.clock_gettime(source)
    return lambda: offset_s + time.clock_gettime(source)
