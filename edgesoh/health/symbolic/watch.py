"""Watches the samples for a repeating load, and measures its divergence from the first days of that load."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgesoh.health.symbolic.emission import Coder, Settings, divergence
from edgesoh.health.symbolic.load import Pattern
from edgesoh.health.symbolic.signals import Grid, Signal, normalise, usual_interval_s, window_for
from edgesoh.pack import Pack, series_of
from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, TIME, VOLTAGE, Floats

BLOCK_ROWS = 2048
_LAGS = BLOCK_ROWS // 4  # a load must repeat within this many samples
_INTERVALS_S = (0.4, 10.0)
_STEP_C, _LEAST_STEPS = 0.05, 8  # in a block
_PATIENCE, _LOOK_EVERY = 16, 8  # after so many lively blocks that do not repeat, look at only one in so many
_LIKE_INTERVAL = 0.1
_USUAL_C = 25.0

_RECORD_BLOCKS = 32
_REFERENCE_S, _RECORD_S = 21 * 86400.0, 10 * 86400.0  # the longest that each may take to gather
_LIKE_BLOCK = 5.0  # one block may stray this much further from the reference than a whole record
_MOST_STRANGERS = 8 * _RECORD_BLOCKS  # blocks of another repeating load, after which it becomes the reference


class Measurement(NamedTuple):
    time_s: float  # of its last sample
    middle_s: float
    divergence: float
    reference: int  # counts up with each new reference


@dataclass(frozen=True)
class _Block:
    end_s: float
    interval_s: float
    pattern: Pattern
    normalised: Signal  # ends with a break


@dataclass(frozen=True)
class _Reference:
    interval_s: float
    pattern: Pattern
    coder: Coder
    counts: Floats


class Watch:
    """Works on blocks of a fixed number of samples, so batching makes no difference."""

    def __init__(self, pack: Pack) -> None:
        self._step_a, self._series = _STEP_C * pack.rated_ah, series_of(pack)
        self._columns = np.zeros((FIRST_CELL, BLOCK_ROWS))
        self._filled = 0
        self._irregular = 0
        self._record: list[_Block] = []
        self._reference: _Reference | None = None
        self._references = 0
        self._strangers = 0

    @property
    def reference(self) -> _Reference | None:
        return self._reference

    @property
    def wanting(self) -> str:
        """Why there is no reference."""
        return (
            f"it needs {_RECORD_BLOCKS} blocks of {BLOCK_ROWS} samples, {_INTERVALS_S[0]:g} to {_INTERVALS_S[1]:g} s "
            f"apart, of one repeating load within {_REFERENCE_S / 86400:g} days, and has {len(self._record)}"
        )

    def push(self, rows: Floats) -> list[Measurement]:
        measurements = []
        while len(rows):
            taken = rows[: BLOCK_ROWS - self._filled, :FIRST_CELL]
            self._columns[:, self._filled : self._filled + len(taken)] = taken.T
            self._filled, rows = (self._filled + len(taken)) % BLOCK_ROWS, rows[len(taken) :]
            if not self._filled:
                if (block := self._repeating()) and (measurement := self._take(block)):
                    measurements.append(measurement)
                self._columns.fill(0.0)  # spent samples would only swell a saved state
        return measurements

    def _repeating(self) -> _Block | None:
        """The full block, if its load repeats. The cheapest tests come first."""
        time_s, current_a = self._columns[TIME], self._columns[CURRENT]
        if not _INTERVALS_S[0] <= (time_s[-1] - time_s[0]) / (BLOCK_ROWS - 1) <= _INTERVALS_S[1]:
            return None
        if np.count_nonzero(np.abs(np.diff(current_a)) > self._step_a) < _LEAST_STEPS:
            return None
        self._irregular += 1
        if self._irregular > _PATIENCE and self._irregular % _LOOK_EVERY:
            return None
        known_c = self._columns[TEMPERATURE][np.isfinite(self._columns[TEMPERATURE])]
        temperature_c = float(known_c.mean()) if known_c.size else _USUAL_C
        cell_v = float(self._columns[VOLTAGE].mean()) / self._series
        pattern = Pattern.of(current_a, _LAGS, cell_v, temperature_c)
        if pattern is None or (interval_s := usual_interval_s(time_s)) is None:
            return None
        self._irregular = 0
        signal = Grid(time_s[0], interval_s).push(self._columns.T)
        normalised = normalise(signal, window_for(interval_s))
        if np.isfinite(normalised[0]).sum() < BLOCK_ROWS / 2:
            return None
        ended = np.pad(normalised, ((0, 0), (0, window_for(interval_s))), constant_values=np.nan)
        return _Block(float(time_s[-1]), interval_s, pattern, ended)

    def _take(self, block: _Block) -> Measurement | None:
        longest_s = _RECORD_S if self._reference else _REFERENCE_S
        self._record = [each for each in self._record if block.end_s - each.end_s <= longest_s]
        if not self._belongs(block):
            self._strangers += 1
            if self._strangers <= (_MOST_STRANGERS if self._reference else len(self._record)):
                return None
            self._reference, self._record = None, []
        self._strangers = 0
        self._record.append(block)
        if len(self._record) < _RECORD_BLOCKS:
            return None
        record, self._record = self._record, []
        return self._measure(record)

    def _belongs(self, block: _Block) -> bool:
        if self._reference is not None:
            interval_s, pattern = self._reference.interval_s, self._reference.pattern
        elif self._record:
            interval_s = self._record[0].interval_s
            pattern = Pattern.mean([each.pattern for each in self._record])
        else:
            return True
        like_interval = abs(block.interval_s / interval_s - 1) <= _LIKE_INTERVAL
        return like_interval and pattern.distance(block.pattern) <= _LIKE_BLOCK

    def _measure(self, record: list[_Block]) -> Measurement | None:
        pattern = Pattern.mean([block.pattern for block in record])
        signal = np.hstack([block.normalised for block in record])
        if self._reference is None:
            interval_s = record[0].interval_s
            coder = Coder.fit(signal, window_for(interval_s), Settings())
            if (counts := coder.count([signal])).any():
                self._reference = _Reference(interval_s, pattern, coder, counts)
                self._references += 1
            return None  # its divergence of zero lacks the noise of any later one, and so is off their line
        if self._reference.pattern.distance(pattern) > 1:
            return None
        if not (counts := self._reference.coder.count([signal])).any():
            return None
        middle_s = float(np.mean([block.end_s for block in record]))
        return Measurement(
            record[-1].end_s, middle_s, divergence(self._reference.counts, counts), self._references
        )
