"""How many packs a machine can serve, from what one pack and what many were seen to take."""

import math
from dataclasses import dataclass

from edgesoh.benchmark.service import Load

# Python works on one core at a time. Near half of one, on a busy machine, the ports' threads spend their time
# waiting for each other and starve the worker.
CORE_BUDGET = 0.25
MEMORY_BUDGET = 0.5
SELECTABLE_FILES = 1024  # pyserial waits with select(), which takes no higher descriptor


@dataclass(frozen=True)
class Capacity:
    packs: int
    limit: str  # processor or memory
    by_processor: int
    by_memory: int
    ports: int  # the most that one service can open; further packs must share buses
    pack_core_share: float  # what each further pack takes
    pack_mb: float


def capacity(one: Load, many: Load, available_mb: float, most_files: int) -> Capacity:
    further = many.packs - one.packs
    # A service that fell behind spent its time on fewer readings than were asked of it.
    kept_up = min(many.readings_per_s * many.interval_s / many.packs, 1.0)
    share = _slope(one.core_share, many.core_share / kept_up, further)
    megabytes = _slope(one.peak_mb, many.peak_mb, further)
    by_processor = _fitting(CORE_BUDGET, one.core_share, share)
    by_memory = _fitting(MEMORY_BUDGET * available_mb, one.peak_mb, megabytes)
    files = _slope(one.open_files, many.open_files, further)
    return Capacity(
        packs=min(by_processor, by_memory),
        limit="processor" if by_processor <= by_memory else "memory",
        by_processor=by_processor,
        by_memory=by_memory,
        ports=_fitting(min(most_files, SELECTABLE_FILES), one.open_files, files),
        pack_core_share=round(share, 6),
        pack_mb=round(megabytes, 3),
    )


def _slope(one: float, many: float, further: int) -> float:
    """Where noise hides the difference, each pack is charged its part of the whole, which errs on the safe side."""
    return (many - one) / further if many > one else many / (further + 1)


def _fitting(budget: float, first: float, each_further: float) -> int:
    return 1 + math.floor((budget - first) / each_further) if first <= budget else 0
