"""Symbolisation and emission counting. See csrc/esoh_symbols.h."""

import numpy as np
from numpy.typing import NDArray

MOST_ALPHABET: int
MOST_COUNTS: int
NO_SYMBOL: int

def project(order: int, x: NDArray[np.float32], y: NDArray[np.float32]) -> NDArray[np.float32]:
    """Two rows: the coordinate that is cut first, and the other."""

def symbolise(
    order: int, edges: NDArray[np.float32], x: NDArray[np.float32], y: NDArray[np.float32]
) -> NDArray[np.uint8]:
    """Each point's cell, or `NO_SYMBOL` if it is not finite."""

class Machine:
    """Counts each symbol against the `depth` before it. It can be pickled and copied."""

    def __init__(self, symbols: int, depth: int) -> None: ...
    @property
    def counts(self) -> NDArray[np.uint32]:
        """A copy, with a row a state and a column a symbol."""
    def push(self, symbols: NDArray[np.uint8]) -> None: ...
