from typing import Any, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray

MARGIN: int
SEGMENT: np.dtype[np.void]

@type_check_only
class Segment(TypedDict):
    start: int
    points: int
    level: float
    slope: float
    error: float

class WindowFit:
    """Cuts a series into segments that a line fits. See csrc/esoh_window_fit.h."""

    saved: dict[str, Any]  # all that the points have changed, by name

    def __init__(self, threshold: float | None = None) -> None:
        """`threshold` is a mean squared error. By default it is derived from the first points' noise."""
    @property
    def threshold(self) -> float | None:
        """None while it is being derived."""
    @property
    def open(self) -> Segment | None: ...
    def push(self, value: float) -> Segment | None:
        """The segment that `value` finishes, if it starts a new one."""
    def push_all(self, values: NDArray[np.float64]) -> NDArray[np.void]:
        """The segments that `values` finish, with the fields of a `Segment`."""
