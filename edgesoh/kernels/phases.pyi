from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

class Summary(TypedDict):
    kind: int
    after_gap: bool
    full_at_ah: float
    empty_at_ah: float
    empty_at_s: float

Closed: TypeAlias = tuple[Summary, NDArray[np.float64], NDArray[np.float64]]

class PhaseCutter:
    """Integrates charge, and cuts screened samples into phases. See csrc/esoh_phases.h."""

    saved: dict[str, Any]  # all that the samples have changed, by name

    def __init__(self, limits: dict[str, object], width: int, inner: int, queue: int) -> None: ...
    @property
    def settled_s(self) -> float:
        """The time of the newest sample whose phase is decided."""

    def push(self, rows: NDArray[np.float64], after_gap: NDArray[np.uint8]) -> list[Closed]:
        """The phases that these rows close, each with its trace and its step sums."""

    def bridge(self, net_ah: float) -> None:
        """This much flowed, unseen, between the last row and the next."""

    def flush(self) -> list[Closed]:
        """Close what is open, as a gap would."""
