"""A bounded selection from any number of estimates."""

from collections import Counter
from dataclasses import replace

from edgesoh.estimate import Estimate


class Thinned:
    """Keeps the first figure, and one estimate from each of up to `most` runs of equal length."""

    def __init__(self, most: int) -> None:
        self._most = most // 2 * 2
        self._first: Estimate | None = None
        self._kept: list[Estimate] = []
        self._run = 1
        self._seen = 0
        self._offers: Counter[str] = Counter()

    @property
    def estimates(self) -> list[Estimate]:
        if self._first is None:
            return []
        return [self._first, *self._kept]

    def add(self, estimate: Estimate) -> None:
        if estimate.soh is None:
            return
        estimate = replace(estimate, cells=None)  # the bulk of it, and only the latest are shown
        self._offers.update(estimate.sources.keys())
        if self._first is None:
            self._first = estimate
            return
        if self._seen == self._most * self._run:
            self._kept = list(map(self._better, self._kept[::2], self._kept[1::2]))
            self._run *= 2
        if self._seen % self._run:
            self._kept[-1] = self._better(self._kept[-1], estimate)
        else:
            self._kept.append(estimate)
        self._seen += 1

    def _better(self, earlier: Estimate, later: Estimate) -> Estimate:
        """The one whose evidence is rarer, so that a yearly capacity test outlasts the daily estimates."""
        return max(earlier, later, key=lambda each: sum(1 / self._offers[name] for name in each.sources))
