from typing import Any

import numpy as np
from numpy.typing import NDArray

class Screen:
    """Drops samples that cannot be true, and marks gaps. See csrc/esoh_screen.h."""

    latest_s: float
    saved: dict[str, Any]  # all that the samples have changed, by name

    def __init__(self, limits: dict[str, float], width: int) -> None: ...
    @property
    def tally(self) -> dict[str, int]: ...
    @property
    def held_row(self) -> NDArray[np.float64] | None:
        """The newest row that passed, unless it has been flushed."""

    def push(
        self, rows: NDArray[np.float64], flush: bool = False
    ) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        """The rows that pass, one sample late unless flushed, and whether a gap comes before each."""
