"""Plain lines of delimited text as numbers. See csrc/esoh_csv.h."""

import numpy as np
from numpy.typing import NDArray

SKIP: int
NUMBER: int
DATE: int

def read_lines(
    lines: list[str],
    kinds: bytes,
    width: int,
    delimiter: str,
    decimal: str | None,
    order: str | None = None,
    zoned: bool = False,
) -> NDArray[np.float64] | None:
    """A row a line, and a column for each of `kinds` that is not SKIP. None unless every line is plain."""
