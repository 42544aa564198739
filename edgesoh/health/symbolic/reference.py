"""Compares whole logs with a reference log, in one pass over each and in bounded memory."""

import logging
import math
import os
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TypeAlias, TypeVar

import numpy as np

from edgesoh.errors import LogError
from edgesoh.health.symbolic.emission import BLOCK, Coder, Settings, divergence, emission_matrix
from edgesoh.health.symbolic.signals import Grid, Signal, normalise, overlapping, usual_interval_s, window_for
from edgesoh.health.symbolic.wavelets import check_wavelet
from edgesoh.kernels.signals import correlate, step_back_s
from edgesoh.logs import read_log
from edgesoh.logs.file import JITTER_S
from edgesoh.logs.log import name_of
from edgesoh.samples import TEMPERATURE, TIME, Floats, Samples

logger = logging.getLogger(__name__)

Log: TypeAlias = str | os.PathLike[str] | Samples | Iterable[Samples]
_T = TypeVar("_T")

FITTED_SAMPLES = 60000
_LEAST_SAMPLES = 64  # under a varying load
_MOST_COARSER = 1.5
_OTHER_RHYTHM = 0.15  # of the current's autocorrelation


class SymbolicReference:
    """A pack's answer to a repeating load when new, against which later logs of the same load are measured.

    A log is a path, `Samples`, or batches of them. `alphabet` is the number of cells along each axis, and
    `partition` cuts first by current (1), voltage (2), magnitude (3) or phase (4). A state is `depth` symbols.
    """

    def __init__(
        self, log: Log, *, alphabet: int = 4, partition: int = 1, depth: int = 1, wavelet: str = "mexh"
    ) -> None:
        settings, name = Settings(alphabet, partition, depth, wavelet), name_of(log, "the reference")
        check_wavelet(wavelet)
        self._interval_s, rows = _open(log, name)
        self._window = window_for(self._interval_s)
        start, normalised = self._normalised(rows, name)
        self._rhythm = self._rhythm_of(start)
        self._coder = Coder.fit(start, self._window, settings)
        del start  # else it would stay in memory for the whole log
        self._counts = self._count(normalised, name)

    def divergence(self, log: Log) -> float:
        """The city-block distance between the log's emission matrix and the reference's."""
        name = name_of(log, "the log")
        interval_s, rows = _open(log, name)
        if interval_s > _MOST_COARSER * self._interval_s:
            logger.warning(
                "%s: samples are %.3g s apart and the reference's %.3g s, which adds to the divergence",
                *(name, interval_s, self._interval_s),
            )
        start, normalised = self._normalised(rows, name)
        if np.abs(self._rhythm_of(start) - self._rhythm).max() > _OTHER_RHYTHM:
            logger.warning(
                "%s: the load is unlike the reference's, so the divergence is not ageing alone", name
            )
        del start
        return divergence(self._counts, self._count(normalised, name))

    @property
    def emission_matrix(self) -> Floats:
        """The reference's own: a row a state, and a column a symbol."""
        return emission_matrix(self._counts)

    def _normalised(self, rows: Iterator[Floats], name: str) -> tuple[Signal, Iterator[Signal]]:
        """The start of the normalised signal, and all of it."""
        pieces = _without_idling(self._normalise(rows), self._window)
        held, count = [np.empty((2, 0), np.float32)], 0
        while count < FITTED_SAMPLES and (piece := next(pieces, None)) is not None:
            held.append(piece)
            count += piece.shape[1]
        signal = np.hstack(held)
        if np.isfinite(signal[0, :FITTED_SAMPLES]).sum() < _LEAST_SAMPLES:
            raise self._too_little(name)
        return signal[:, :FITTED_SAMPLES], _led_by(signal, pieces)

    def _normalise(self, rows: Iterator[Floats]) -> Iterator[Signal]:
        first = next(rows)
        even = map(Grid(first[0, TIME], self._interval_s).push, _led_by(first, rows))
        return (normalise(block, self._window) for block in overlapping(even, BLOCK, self._window - 1))

    def _rhythm_of(self, normalised: Signal) -> Floats:
        """The current's autocorrelation over half a window. For so few lags, plain sums are quicker than an FFT."""
        current, lags = np.asarray(normalised[0], np.float32), self._window // 2
        sums = correlate(current, lags) / (len(current) + self._window - np.arange(lags))
        return np.asarray(sums / sums[0])

    def _count(self, normalised: Iterator[Signal], name: str) -> Floats:
        counts = self._coder.count(normalised)
        if not counts.any():
            raise self._too_little(name)
        return counts

    def _too_little(self, name: str) -> LogError:
        return LogError(
            f"{name}: too little varying load to compare; it needs a pulsed or driven load, logged about every "
            f"{self._interval_s:.3g} s for well over {self._window * self._interval_s:.0f} s without a gap"
        )


def _led_by(first: _T, rest: Iterator[_T]) -> Iterator[_T]:
    """Unlike `chain`, it lets go of `first` once that is used."""
    yield first
    del first
    yield from rest


def _open(log: Log, name: str) -> tuple[float, Iterator[Floats]]:
    """The usual interval at the log's start, and its rows."""
    rows = _complete_rows(log, name)
    held, count = [np.empty((0, TEMPERATURE))], 0
    while count < BLOCK and (block := next(rows, None)) is not None:
        held.append(block)
        count += len(block)
    start = np.vstack(held)
    if (interval_s := usual_interval_s(start[:BLOCK, TIME])) is None:
        raise LogError(f"{name}: it needs samples at several times, each with a current and a voltage")
    return interval_s, _led_by(start, rows)


def _complete_rows(log: Log, name: str) -> Iterator[Floats]:
    if isinstance(log, str | os.PathLike):
        log = read_log(log)
    latest_s = -np.inf
    for samples in [log] if isinstance(log, Samples) else log:
        for start in range(0, len(samples), BLOCK):
            rows = samples.table[start : start + BLOCK, :TEMPERATURE]
            if math.isnan(back_s := step_back_s(rows, latest_s)):
                rows = rows[np.isfinite(rows).all(axis=1)]
                back_s = step_back_s(rows, latest_s)
            if not len(rows):
                continue
            if back_s > JITTER_S:
                raise LogError(f"{name}: time goes back by {back_s:g} s; samples must be in time order")
            latest_s = rows[-1, TIME]
            yield rows


def _without_idling(pieces: Iterable[Signal], longest: int) -> Iterator[Signal]:
    """Cuts each break down to `longest` samples."""
    idle = longest
    for piece in pieces:
        missing, start = np.isnan(piece[0]), 0
        turns = (missing[1:] != missing[:-1]).nonzero()[0] + 1
        for first, end in pairwise([0, *turns.tolist(), len(missing)]):
            spare = longest - idle  # a break may have begun in an earlier piece
            idle = min(idle + end - first, longest) if missing[first] else 0
            if idle and end - first > spare:
                yield piece[:, start : first + spare]
                start = end
        yield piece[:, start:]
