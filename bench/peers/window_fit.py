"""The growing-window fit in numpy, from cumulative sums."""

import numpy as np

from edgesoh.samples import Floats

SHORTEST_BLOCK, LONGEST_BLOCK = 256, 8192  # fewer calls, against staying in the cache


class NumpyWindowFit:
    """For finite values. What depends on position alone is worked out once, outside the timing."""

    def __init__(self, longest: int) -> None:
        self._x = np.arange(longest, dtype=float)
        self._n = self._x + 1
        self._centre, self._share = self._x / 2, 1 / self._n
        self._per_spread = 12 / np.maximum(self._n**3 - self._n, 1)
        self._work = np.empty((5, LONGEST_BLOCK))

    def segments(self, values: Floats, threshold: float) -> list[tuple[int, int, float, float, float]]:
        """The start, points, level, slope and error of each, the open one too."""
        found, start, block = [], 0, SHORTEST_BLOCK
        while start < len(values):
            points, y, xy, yy = self._grow(values[start:], threshold, block)
            centre = (points - 1) / 2
            cross = xy - centre * y
            slope = cross * float(self._per_spread[points - 1])
            level = float(values[start]) + y / points - slope * centre
            found.append((start, points, level, slope, (yy - y * y / points - slope * cross) / points))
            # The next segment is likely to be about as long.
            start, block = start + points, min(max(points * 3 // 2, SHORTEST_BLOCK), LONGEST_BLOCK)
        return found

    def _grow(self, values: Floats, threshold: float, block: int) -> tuple[int, float, float, float]:
        """The length of the first segment, and its sums of y, xy and yy, with y from its first value."""
        done, carried = 0, [0.0, 0.0, 0.0]
        while done < len(values):
            part = slice(done, min(done + block, len(values)))
            work = self._work[:, : part.stop - done]
            sums, (y, xy, yy, error, term) = work[:3], work
            np.subtract(values[part], values[0], out=y)
            np.multiply(y, self._x[part], out=xy)
            np.multiply(y, y, out=yy)
            if done:
                sums[:, 0] += carried
            np.add.accumulate(sums, axis=1, out=sums)

            np.multiply(y, self._centre[part], out=error)
            error -= xy
            error *= error
            error *= self._per_spread[part]
            np.multiply(y, y, out=term)
            term *= self._share[part]
            error += term
            np.subtract(yy, error, out=error)
            error *= self._share[part]
            over = error > threshold
            if over[first := int(over.argmax())]:
                done, carried = done + first, sums[:, first - 1].tolist() if first else carried
                break
            done, carried, block = part.stop, sums[:, -1].tolist(), min(2 * block, LONGEST_BLOCK)
        return done, carried[0], carried[1], carried[2]
