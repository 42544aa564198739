"""The symbolic method in numpy and PyWavelets, on whole logs at once. It shares no code with the package.

It takes logs that are complete and evenly sampled, so it is spared the clock, the gaps and the checks on the load.
"""

from typing import Any

import numpy as np
import pywt
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Doubles = NDArray[np.float64]

CHUNK = 262144  # smaller ones lose more to numpy's calls than they gain from the cache
WINDOW, FITTED, WAVELET, LEAST_CORRELATION = 240, 60000, "mexh", 0.5


def symbols_and_counts(edges: Singles, order: int, x: Singles, y: Singles) -> NDArray[np.intp]:
    """How often each symbol follows each other one, by comparisons and `bincount`."""
    alphabet = len(edges) - 1
    width, code = alphabet**2, np.uint8 if alphabet <= 4 else np.uint16
    counts = np.zeros(width**2, np.intp)
    above, inside = np.empty((2, CHUNK + 1), np.bool_)
    slices, cells = np.empty((2, CHUNK + 1), np.uint8)
    for start in range(0, len(x) - 1, CHUNK):
        first, second = coordinates(order, x[start : start + CHUNK + 1], y[start : start + CHUNK + 1])
        over, within, outer, symbols = (each[: len(first)] for each in (above, inside, slices, cells))
        outer.fill(0)
        for edge in edges[0]:
            outer += np.greater(first, edge, out=over).view(np.uint8)
        np.multiply(outer, alphabet, out=symbols)
        # Comparing with every slice's edges is quicker than fetching each point's own.
        for index, row in enumerate(edges[1:]):
            np.equal(outer, index, out=within)
            for edge in row:
                np.greater(second, edge, out=over)
                over &= within
                symbols += over.view(np.uint8)
        pairs = np.multiply(symbols[:-1], width, dtype=code)
        pairs += symbols[1:]
        counts += np.bincount(pairs, minlength=width**2)
    return counts.reshape(width, width)


def coordinates(order: int, x: Singles, y: Singles) -> tuple[Singles, Singles]:
    if order > 2:
        x, y = x * x + y * y, np.copysign(1 - x / (np.abs(x) + np.abs(y)), y)
    return (x, y) if order % 2 else (y, x)


def divergences(logs: Doubles, method: str, alphabet: int = 4) -> list[float]:
    """Of each later log from the first. A log has rows of time, current and voltage; `method` is `pywt.cwt`'s."""
    reference = normalised(logs[0])
    start = reference[:, :FITTED]
    usable = ~np.isnan(start[1])
    voltage = np.where(usable, start[1], 0)
    scales = pywt.central_frequency(WAVELET) * peak_periods(voltage)
    sizes = coefficient_sizes(voltage, scales, method)
    thresholds = np.quantile(sizes.compress(usable, axis=1), 0.8, axis=1, keepdims=True).astype(np.float32)
    edges = fitted_edges(start.compress((sizes >= thresholds).any(axis=0) & usable, axis=1), alphabet)

    def counted(signal: Singles) -> NDArray[np.intp]:
        broken = np.isnan(signal[1])
        signal[1, broken] = 0
        kept = (coefficient_sizes(signal[1], scales, method) >= thresholds).any(axis=0) | broken
        x, y = signal.compress(kept, axis=1)
        return np.asarray(
            sum(symbols_and_counts(edges, 1, x[a:b], y[a:b]) for a, b in stretches(~np.isnan(x)))
        )

    counts = counted(reference)
    return [distance(counts, counted(normalised(log))) for log in logs[1:]]


def normalised(log: Doubles) -> Singles:
    """NaN where the voltage does not follow the current."""
    signal, size = np.empty((2, len(log) - WINDOW + 1), np.float32), CHUNK // 4
    for start in range(0, signal.shape[1], size):
        normalise_into(signal[:, start : start + size], log[start : start + size + WINDOW - 1])
    # A break is cut down to one window, and one at the start to nothing.
    breaks = stretches(np.isnan(signal[0]))
    cuts = [
        (first + WINDOW if first else 0, end) for first, end in breaks if end - first > WINDOW or not first
    ]
    return np.hstack(np.split(signal, np.ravel(cuts).astype(int), axis=1)[::2])


def stretches(marks: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)


def normalise_into(signal: Singles, log: Doubles) -> None:
    count, sums = signal.shape[1], np.zeros(len(log) + 1)

    def moving_mean(values: Doubles) -> Doubles:
        np.cumsum(values, out=sums[1:])
        means: Doubles = sums[WINDOW:] - sums[:-WINDOW]
        means *= 1 / WINDOW
        return means

    centred = [column - column[0] for column in log.T[1:3]]
    covariance, limit = moving_mean(centred[0] * centred[1]), np.full(count, LEAST_CORRELATION**2)
    means = [moving_mean(values) for values in centred]
    covariance -= means[0] * means[1]
    for row, values, mean in zip(signal, centred, means, strict=True):
        variance = moving_mean(values * values)
        variance -= mean * mean
        limit *= variance
        np.subtract(values[WINDOW // 2 :][:count], mean, out=mean)
        np.divide(mean, np.sqrt(variance, out=variance), out=row)
    covariance *= covariance
    np.copyto(signal, np.nan, where=covariance < limit)


def peak_periods(values: Singles) -> Doubles:
    length = 4 * WINDOW
    pieces = np.pad(values, (0, -len(values) % length)).reshape(-1, length)
    power = (np.abs(np.fft.rfft(pieces * np.hanning(length))) ** 2).sum(axis=0)
    power[:4] = 0
    bins = np.arange(4, length // 4 + 1)
    peaks = bins[(power[bins] >= power[bins - 1]) & (power[bins] >= power[bins + 1])]
    return np.asarray(length / peaks[np.argsort(-power[peaks])[:3]])


def coefficient_sizes(values: Singles, scales: Doubles, method: str) -> Singles:
    coefficients: Singles = pywt.cwt(values, scales, WAVELET, method=method)[0]
    return np.abs(coefficients, out=coefficients)


def fitted_edges(points: Singles, alphabet: int) -> Singles:
    shares = np.arange(1, alphabet) / alphabet
    outer = np.quantile(points[0], shares)
    slices = np.searchsorted(outer, points[0])
    inner = [np.quantile(points[1][slices == each], shares) for each in range(alphabet)]
    return np.array([outer, *inner], np.float32)


def distance(*tables: NDArray[Any]) -> float:
    length = min(table.sum() for table in tables)
    one, other = (table * (length / table.sum()) + 1 for table in tables)
    return float(
        np.abs(one / one.sum(axis=1, keepdims=True) - other / other.sum(axis=1, keepdims=True)).sum()
    )
