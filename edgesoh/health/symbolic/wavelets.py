"""Wavelet segmentation: keeps the times at which the voltage is liveliest at the scales of its spectral peaks."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from edgesoh.errors import EdgesohError
from edgesoh.health.symbolic.signals import Signal
from edgesoh.kernels.wavelets import Bank, select
from edgesoh.samples import Floats

PEAKS = 3
TOP_SHARE = 0.2  # of the times, at each scale
_WINDOWS_A_SPECTRUM = 4
_SPECTRUM_PARTS = 8  # taken one after another, to save memory
_SHORTEST_PERIOD = 4  # samples


def check_wavelet(name: str) -> None:
    import pywt

    try:
        pywt.ContinuousWavelet(name)
    except (ValueError, TypeError):
        raise EdgesohError(
            f"{name!r} is not one of PyWavelets' continuous wavelets; try mexh, morl, gaus1 or cmor1.5-1.0"
        ) from None


def peak_periods(values: Signal, window: int) -> Floats:
    """The periods, in samples, of the strongest peaks of the mean spectrum. None is longer than `window`."""
    length = _WINDOWS_A_SPECTRUM * window
    pieces = np.pad(values, (0, -len(values) % length)).reshape(-1, length)
    power, taper = np.zeros(length // 2 + 1), np.hanning(length)
    for few in np.array_split(pieces, min(len(pieces), _SPECTRUM_PARTS)):
        spectra = np.fft.rfft(few * taper)
        power += (spectra.real**2 + spectra.imag**2).sum(axis=0)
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

    @property
    def bank(self) -> Bank:
        """A filter a scale or, for a complex wavelet, a real and an imaginary one."""
        return _bank(self)

    def __call__(self, values: Signal) -> NDArray[Any]:
        """A row a scale, without `reach` samples at each end. NaN counts as zero."""
        rows = self.bank.apply(np.ascontiguousarray(values, np.float32))
        return rows[::2] + 1j * rows[1::2] if np.iscomplexobj(self.taps) else rows


@lru_cache(maxsize=4)
def _responses(transform: Transform) -> NDArray[Any]:
    import pywt

    wavelet = pywt.ContinuousWavelet(transform.wavelet)
    reach = math.ceil(max(transform.scales) * (wavelet.upper_bound - wavelet.lower_bound) / 2) + 2
    impulse = np.zeros(2 * reach + 1)
    impulse[reach] = 1
    return np.asarray(pywt.cwt(impulse, transform.scales, wavelet, method="fft")[0])


@lru_cache(maxsize=4)
def _bank(transform: Transform) -> Bank:
    taps = _responses(transform)
    if np.iscomplexobj(taps):
        taps = np.stack([taps.real, taps.imag], axis=1).reshape(2 * len(taps), -1)
    return Bank(np.ascontiguousarray(taps))


@dataclass(frozen=True)
class Segmenter:
    transform: Transform
    thresholds: Floats  # of the coefficients' size, one a scale

    @classmethod
    def fit(cls, normalised: Signal, window: int, wavelet: str) -> Self:
        voltage, missing = normalised[1], np.isnan(normalised[1])
        transform = Transform.for_periods(wavelet, peak_periods(np.where(missing, 0, voltage), window))
        coefficients = transform(np.pad(voltage, transform.reach))
        return cls(transform, np.array([_threshold(row, missing) for row in coefficients]))

    def select(self, normalised: Signal) -> NDArray[np.float32]:
        """The chosen samples and the breaks, apart from the transform's reach at each end."""
        reach = self.transform.reach
        x, y = np.ascontiguousarray(normalised, np.float32)
        return select(self.transform.bank.apply(y), self.thresholds, x[reach:-reach], y[reach:-reach])


def _threshold(coefficients: NDArray[Any], missing: NDArray[np.bool_]) -> float:
    """The quantile of the sizes that leaves `TOP_SHARE` above it. It spoils `coefficients`, to save a copy."""
    sizes = np.abs(coefficients, out=coefficients.real)
    sizes[missing] = np.inf
    rank, fraction = divmod((len(sizes) - int(np.count_nonzero(missing)) - 1) * (1 - TOP_SHARE), 1)
    sizes.partition(int(rank))
    below = sizes[int(rank)]
    return float(below + fraction * (sizes[int(rank) + 1 :].min() - below) if fraction else below)
