"""The `symbolic` source: divergence under a repeating load, on a line fitted to the pack's own counts."""

import math
from typing import NamedTuple

import numpy as np

from edgesoh.health.context import Context
from edgesoh.health.source import Evidence, Recent
from edgesoh.health.symbolic.line import SohLine
from edgesoh.health.symbolic.watch import Measurement, Watch
from edgesoh.phases import Phase
from edgesoh.samples import Floats

_MOST_WAITING = 8  # far more than the engine's rows can run ahead of its phases
_FRESH_S = 7 * 86400.0  # within this time a measurement and a count, or a phase, belong together

# Sizes are shares of the rated capacity.
_MOST_COUNT_SIGMA = 0.03
_LEAST_PAIRS, _MOST_PAIRS = 4, 24
_LEAST_SPAN, _LEAST_R_SQUARED = 0.03, 0.8
_MOST_REACH = 2.0  # beyond the pairs, in their own spans
_LEAST_SIGMA = 0.01
_LEVEL_DOUBT = 0.03
_BEND_DOUBT = 0.25  # of the fade beyond the pairs: divergence levels off as a pack ages


class _Pair(NamedTuple):
    divergence: float
    soh: float
    doubt: float  # the count's lasting error


class SymbolicSource:
    name = "symbolic"

    def __init__(self, context: Context) -> None:
        self._context, self._rated_ah = context, context.pack.rated_ah
        self._watch = Watch(context.pack)
        self._waiting: list[Measurement] = []
        self._reference = 0
        self._unpaired: Measurement | None = None
        self._count: tuple[float, Evidence] | None = None  # the last that is unpaired, and its time
        self._pairs: list[_Pair] = []
        self._recent = Recent()  # of the divergences behind the offers

    @property
    def watcher(self) -> Watch:
        return self._watch

    def watch(self, rows: Floats) -> None:
        self._waiting = (self._waiting + self._watch.push(rows))[-_MOST_WAITING:]

    def observe(self, phase: Phase) -> Evidence | None:
        count = self._context.count
        if count is not None and count.sigma_ah <= _MOST_COUNT_SIGMA * self._rated_ah:
            self._count = phase.end_s, count
        # Rows run ahead of phases, by an amount that depends on the batching.
        due = [each for each in self._waiting if each.time_s <= phase.end_s]
        del self._waiting[: len(due)]
        if due:
            self._unpaired = due[-1]
            if due[-1].reference != self._reference:
                self._reference, self._pairs, self._recent = due[-1].reference, [], Recent()
        if self._pair() or not due or phase.end_s - due[-1].middle_s > _FRESH_S:
            return None
        return self._offer(due[-1].divergence)

    def _pair(self) -> bool:
        if self._unpaired is None or self._count is None:
            return False
        count_s, count = self._count
        if abs(count_s - self._unpaired.middle_s) > _FRESH_S:
            return False
        doubt = math.hypot(*count.biases_ah.values()) / self._rated_ah
        self._pairs.append(_Pair(self._unpaired.divergence, count.capacity_ah / self._rated_ah, doubt))
        self._unpaired = self._count = None
        if len(self._pairs) > _MOST_PAIRS:
            # Drop the pair that adds least, so that frequent counts do not shrink the span.
            steps = np.abs(np.diff([pair.soh for pair in self._pairs[:-1]]))
            del self._pairs[int(steps.argmin()) + 1]
        return True

    def _offer(self, divergence: float) -> Evidence | None:
        if len(self._pairs) < _LEAST_PAIRS:
            return None
        divergences, counted, doubts = np.array(self._pairs).T
        span = float(np.ptp(counted))
        if span < _LEAST_SPAN or not np.ptp(divergences):
            return None
        line = SohLine.fit(divergences, counted)
        if line.slope >= 0 or line.r_squared < _LEAST_R_SQUARED:
            return None
        usual = self._recent.before(divergence)
        # The noise is in the divergence, not in the counts, and flattens a least-squares line by this factor.
        soh, usual_soh = (
            float(counted.mean() + (line.soh(each) - counted.mean()) / line.r_squared)
            for each in (divergence, usual)
        )
        beyond, usual_beyond = (
            max(counted.min() - each, each - counted.max(), 0.0) for each in (soh, usual_soh)
        )
        if beyond > _MOST_REACH * span or soh <= 0:
            return None
        scatter = math.sqrt((1 / line.r_squared - 1) * counted.var() * len(counted) / (len(counted) - 2))
        leverage = (1 + (usual - divergences.mean()) ** 2 / divergences.var()) / len(counted)
        level = math.hypot(_LEVEL_DOUBT, scatter * math.sqrt(leverage), doubts.mean())
        return Evidence(
            soh * self._rated_ah,
            math.hypot(_LEAST_SIGMA, scatter) * self._rated_ah,
            {
                "symbolic level": level * self._rated_ah,
                "symbolic bend": _BEND_DOUBT * usual_beyond * self._rated_ah,
            },
        )
