"""Weighted sets of Gaussian beliefs about one state vector, whose first entry is the quantity sought."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edgesoh.samples import Floats

_GRID = np.linspace(-3.5, 3.5, 29)
_LEAST_WEIGHT = 1e-200


@dataclass(frozen=True, slots=True)
class Mixture:
    weight: Floats  # any shape; one entry a belief
    mean: Floats  # that shape, then the state
    covariance: Floats

    @classmethod
    def stack(cls, *parts: "Mixture") -> Self:
        """`parts` along a new first axis."""
        return cls(
            np.array([part.weight for part in parts]),
            np.array([part.mean for part in parts]),
            np.array([part.covariance for part in parts]),
        )

    def __getitem__(self, index: int | slice) -> "Mixture":
        return Mixture(self.weight[index], self.mean[index], self.covariance[index])

    def merged(self) -> "Mixture":
        """The beliefs along the first axis as one, with the same mean and covariance."""
        weight = self.weight + _LEAST_WEIGHT
        total = weight.sum(axis=0)
        share = (weight / total)[..., None]
        mean = (share * self.mean).sum(axis=0)
        apart = self.mean - mean
        spread = self.covariance + apart[..., :, None] * apart[..., None, :]
        return Mixture(total, mean, (share[..., None] * spread).sum(axis=0))

    def updated(self, reads: Floats, value: float, variance: float, chance: float) -> "Mixture":
        """A Kalman update by `value`, a measurement of `reads` @ state. Weights grow by its likelihood."""
        cross = self.covariance @ reads
        total = cross @ reads + variance
        surprise = value - self.mean @ reads
        gain = cross / total[..., None]
        return Mixture(
            self.weight * chance * np.exp(-0.5 * surprise**2 / total) / np.sqrt(2 * np.pi * total),
            self.mean + gain * surprise[..., None],
            self.covariance - gain[..., :, None] * cross[..., None, :],
        )

    def normalised(self) -> "Mixture":
        return Mixture(self.weight / self.weight.sum(), self.mean, self.covariance)

    def quantiles(self, levels: tuple[float, ...], added_variance: float) -> list[float]:
        """Of the state's first entry."""
        means = self.mean[..., 0].reshape(-1, 1)
        sigmas = np.sqrt(self.covariance[..., 0, 0].reshape(-1, 1) + added_variance)
        values = np.sort(means + sigmas * _GRID, axis=None)
        z = (values - means) / sigmas
        below = 0.5 + 0.5 * np.tanh(z * (0.797885 + 0.035677 * z * z))  # the normal's integral, to 2e-4
        return [float(each) for each in np.interp(levels, self.weight.ravel() @ below, values)]
