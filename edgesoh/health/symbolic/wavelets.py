"""Wavelet segmentation: keeps the times at which the voltage is liveliest at the scales of its spectral peaks."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from edgesoh.errors import EdgesohError
from edgesoh.health.symbolic.signals import Signal
from edgesoh.samples import Floats

PEAKS = 3
TOP_SHARE = 0.2  # of the times, at each scale
_WINDOWS_A_SPECTRUM = 4
_SHORTEST_PERIOD = 4  # samples


def check_wavelet(name: str) -> None:
    import pywt

    try:
        pywt.ContinuousWavelet(name)
    except (ValueError, TypeError):
        raise EdgesohError(
            f"{name!r} is not one of PyWavelets' continuous wavelets; try mexh, morl, gaus1 or cmor1.5-1.0"
        ) from None


def peak_periods(values: Floats, window: int) -> Floats:
    """The periods, in samples, of the strongest peaks of the mean spectrum. None is longer than `window`."""
    length = _WINDOWS_A_SPECTRUM * window
    pieces = np.pad(values, (0, -len(values) % length)).reshape(-1, length)
    power = np.sum(np.abs(np.fft.rfft(pieces * np.hanning(length))) ** 2, axis=0)
    power[:_WINDOWS_A_SPECTRUM] = 0
    bins = np.arange(_WINDOWS_A_SPECTRUM, length // _SHORTEST_PERIOD + 1)
    peaks = bins[(power[bins] >= power[bins - 1]) & (power[bins] >= power[bins + 1])]
    if not peaks.size:
        peaks = bins[-1:]
    return np.asarray(length / peaks[np.argsort(-power[peaks], kind="stable")[:PEAKS]])


@dataclass(frozen=True)
class Transform:
    """The continuous wavelet transform at fixed scales, as `pywt.cwt` has it, but by FFT on a block."""

    wavelet: str
    scales: tuple[float, ...]

    @classmethod
    def for_periods(cls, wavelet: str, periods: Floats) -> Self:
        import pywt

        return cls(wavelet, tuple((pywt.central_frequency(wavelet) * periods).tolist()))

    @property
    def reach(self) -> int:
        """How many samples to each side a coefficient depends on."""
        return int(_responses(self).shape[1] // 2)

    @property
    def taps(self) -> NDArray[Any]:
        """The response to an impulse, a row a scale."""
        return _responses(self)

    def __call__(self, values: Floats) -> NDArray[Any]:
        """A row a scale, without `reach` samples at each end."""
        size = 1 << (len(values) - 1).bit_length()
        responses = _responses(self)
        if np.iscomplexobj(responses):
            return np.fft.ifft(_spectra(self, size) * np.fft.fft(values, size))[
                :, 2 * self.reach : len(values)
            ]
        return np.fft.irfft(_spectra(self, size) * np.fft.rfft(values, size))[:, 2 * self.reach : len(values)]


@lru_cache(maxsize=4)
def _responses(transform: Transform) -> NDArray[Any]:
    import pywt

    wavelet = pywt.ContinuousWavelet(transform.wavelet)
    reach = math.ceil(max(transform.scales) * (wavelet.upper_bound - wavelet.lower_bound) / 2) + 2
    impulse = np.zeros(2 * reach + 1)
    impulse[reach] = 1
    return np.asarray(pywt.cwt(impulse, transform.scales, wavelet, method="fft")[0])


@lru_cache(maxsize=4)
def _spectra(transform: Transform, size: int) -> NDArray[np.complex128]:
    responses = _responses(transform)
    return np.fft.fft(responses, size) if np.iscomplexobj(responses) else np.fft.rfft(responses, size)


@dataclass(frozen=True)
class Segmenter:
    transform: Transform
    thresholds: Floats  # of the coefficients' size, one a scale

    @classmethod
    def fit(cls, normalised: Signal, window: int, wavelet: str) -> Self:
        voltage, usable = _filled(normalised[1]), ~np.isnan(normalised[1])
        transform = Transform.for_periods(wavelet, peak_periods(voltage, window))
        coefficients = transform(np.pad(voltage, transform.reach))
        return cls(
            transform, np.array([np.quantile(abs(row[usable]), 1 - TOP_SHARE) for row in coefficients])
        )

    def padded(self, normalised: Signal) -> Signal:
        """`normalised` with the margins that `select` leaves out."""
        return np.pad(normalised, ((0, 0), (self.transform.reach,) * 2), constant_values=np.nan)

    def select(self, normalised: Signal) -> NDArray[np.float32]:
        """The chosen samples and the breaks, apart from the transform's reach at each end."""
        reach = self.transform.reach
        chosen = (np.abs(self.transform(_filled(normalised[1]))) >= self.thresholds[:, None]).any(axis=0)
        inner = normalised[:, reach:-reach]
        return np.ascontiguousarray(inner.compress(chosen | np.isnan(inner[1]), axis=1), np.float32)


def _filled(values: Signal) -> Floats:
    return np.where(np.isnan(values), 0, values).astype(np.float64)
