"""Tells whether a load repeats, and whether two loads are the same. The method compares nothing else fairly."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edgesoh.health.symbolic.signals import Signal
from edgesoh.samples import Floats

_LEAST_REPEAT = 0.7  # autocorrelation after one period
_LEVELS = 8


def autocorrelation(values: Signal, lags: int) -> Floats:
    """Of values about zero, in which NaN counts as zero. There must be more of them than `lags`."""
    size = 1 << (len(values) + lags - 1).bit_length()
    spectrum = np.fft.rfft(np.where(np.isnan(values), 0, values), size)
    sums = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[:lags] / (len(values) - np.arange(lags))
    return np.asarray(sums / sums[0])


@dataclass(frozen=True)
class Pattern:
    """A repeating load, and the conditions that shape the voltage's answer to it."""

    shape: Floats  # the current's autocorrelation, then its standardised mean in each eighth of its range of ranks
    mean_a: float
    swing_a: float  # standard deviation
    cell_v: float
    temperature_c: float

    @classmethod
    def of(cls, current_a: Signal, lags: int, cell_v: float, temperature_c: float) -> Self | None:
        """None unless the current varies, and repeats within `lags` samples."""
        mean_a, swing_a = float(current_a.mean()), float(current_a.std())
        if not swing_a > 0:
            return None
        standard = (current_a - mean_a) / swing_a
        rhythm = autocorrelation(standard, lags)
        turned = int((rhythm < 0).argmax())
        if not turned or rhythm[turned:].max() < _LEAST_REPEAT:
            return None
        levels = [part.mean() for part in np.array_split(np.sort(standard), _LEVELS)]
        return cls(np.append(rhythm, levels), mean_a, swing_a, cell_v, temperature_c)

    @classmethod
    def mean(cls, patterns: list["Pattern"]) -> Self:
        figures = [(each.mean_a, each.swing_a, each.cell_v, each.temperature_c) for each in patterns]
        return cls(np.mean([each.shape for each in patterns], axis=0), *np.mean(figures, axis=0).tolist())

    def distance(self, other: "Pattern") -> float:
        """The largest difference, where 1 is as much as two long records of one load may differ."""
        return max(
            float(np.abs(self.shape - other.shape).max()) / 0.05,
            abs(self.mean_a - other.mean_a) / self.swing_a / 0.08,
            abs(other.swing_a / self.swing_a - 1) / 0.1,
            abs(self.cell_v - other.cell_v) / 0.05,
            abs(self.temperature_c - other.temperature_c) / 3.0,
        )
