"""A pack's capacity over its history, from its counts and anchors, with the error that is left in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgesoh.health.source import Evidence
from edgesoh.samples import Floats

_KNOTS = 13
_BEND_SIGMA = 0.003  # of SoH, in the second difference at a knot
_BEND_SHARE = 0.03  # the same, as a share of all that the pack has lost, if that is more
_BIAS_MEMORY = 0.25  # loss of SoH after which a bias is a new one, as in the tracker
_OUTLIER = 2.5  # standard deviations, beyond which an offer's weight falls
_ROUNDS = 6


class Fade(NamedTuple):
    """All are shares of the rated capacity."""

    soh: Floats  # at each offer
    sigma: float  # its usual error
    lost: float  # from the first offer to the last
    lost_sigma: float  # the spread of that figure, had nothing been lost


def fit_fade(ages: Floats, offers: Sequence[Evidence], rated_ah: float) -> Fade:
    """A smooth curve through `offers`, by generalised least squares. `ages` rise.

    Noise averages away, but a bias that offers share does not: each is an unknown of the fit, as is its drift.
    """
    place = (ages - ages[0]) / (ages[-1] - ages[0])
    curve = np.maximum(1 - np.abs(place[:, None] * (_KNOTS - 1) - np.arange(_KNOTS)), 0)
    names = sorted({name for offer in offers for name in offer.biases_ah})
    biases = np.array([[offer.biases_ah.get(name, 0.0) for name in names] for offer in offers]) / rated_ah
    soh, stated = np.array([(offer.capacity_ah, offer.sigma_ah) for offer in offers]).T / rated_ah
    bends = np.diff(np.eye(_KNOTS), 2, axis=0)

    sigmas, lost, covariances = stated, 0.0, []
    for _ in range(_ROUNDS):
        drift = np.sqrt(-2 * np.expm1(-abs(lost) / _BIAS_MEMORY)) * (place[:, None] - 0.5)
        design = np.hstack([curve, biases, biases * drift])
        prior = np.eye(design.shape[1])
        prior[:_KNOTS, :_KNOTS] = bends.T @ bends / max(_BEND_SIGMA, _BEND_SHARE * abs(lost)) ** 2
        weighted = design / sigmas[:, None] ** 2
        covariance = np.linalg.inv(design.T @ weighted + prior)
        covariances.append(covariance[:_KNOTS, :_KNOTS])
        fitted = covariance @ weighted.T @ soh
        lost = float(fitted[0] - fitted[_KNOTS - 1])
        scores = np.abs(soh - design @ fitted) / stated
        # Offers that scatter more than they say are believed less; those that scatter less are not believed more.
        scatter = max(1.4826 * float(np.median(scores)), 1.0)
        sigmas = stated * np.maximum(scatter, scatter * (scores / (scatter * _OUTLIER)) ** 2)

    unworn = covariances[0]
    return Fade(
        curve @ fitted[:_KNOTS],
        float(np.sqrt(np.mean(np.diag(covariances[-1])))),
        lost,
        scatter * float(np.sqrt(unworn[0, 0] + unworn[-1, -1] - 2 * unworn[0, -1])),
    )
