"""Maximum-entropy partitioning: cells that hold equal shares of the reference's points."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edgesoh.kernels.symbols import project, symbolise

_TIED = 1e-5  # normalised values this close differ only by rounding


@dataclass(frozen=True)
class Partition:
    order: int
    edges: NDArray[np.float32]  # as in csrc/esoh_symbols.h

    @classmethod
    def fit(cls, points: NDArray[np.float32], order: int, alphabet: int) -> Self:
        first, second = project(order, points[0], points[1]).compress(np.isfinite(points).all(axis=0), axis=1)
        outer = equal_shares(first, alphabet)
        slices = np.searchsorted(outer, first)
        inner = [equal_shares(second[slices == each], alphabet) for each in range(alphabet)]
        return cls(order, np.array([outer, *inner]))

    def symbols(self, points: NDArray[np.float32]) -> NDArray[np.uint8]:
        return symbolise(self.order, self.edges, points[0], points[1])


def equal_shares(values: NDArray[np.float32], cells: int) -> NDArray[np.float32]:
    """Edges that share `values` out as evenly as their ties allow. Those left over are infinite."""
    ordered = np.sort(values)
    # An edge lies midway between distinct values, so that rounding cannot move a whole tie across it.
    starts = np.flatnonzero(np.diff(ordered) > _TIED) + 1
    edges, below = np.full(cells - 1, np.inf, np.float32), 0
    for cut in range(min(cells - 1, len(starts))):
        wanted = below + (len(ordered) - below) / (cells - cut)
        spare = max(len(starts) - (cells - 1 - cut), 0)  # leave a place for each later edge
        nearest = int(np.abs(starts[: spare + 1] - wanted).argmin())
        below, starts = int(starts[nearest]), starts[nearest + 1 :]
        edges[cut] = (ordered[below - 1] + ordered[below]) / 2
    return edges
