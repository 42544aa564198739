"""Remaining life by precedent: a Gaussian process over snapshots of sisters whose life is known.

A snapshot describes a history cut off at some age by its level, fade rates and bends, all as ratios. What is
regressed is `log(remaining life / age + SOFTENING)`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgesoh.life.curves import interval_means, scatter_ah
from edgesoh.life.history import History
from edgesoh.samples import Floats

SOFTENING = 0.1  # keeps the last few cycles of a life from ruling the fit
EDGES = np.array([0, 0.05, 0.15, 0.3, 0.5, 0.65, 0.8, 0.9, 0.95, 1])  # shares of the history
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
RATE_SPANS = ((7, 8), (6, 8), (5, 7), (4, 6), (2, 4))  # pairs of intervals, the latest first
MOST_SNAPSHOTS = 400
SNAPSHOTS_A_SISTER = 14
GOLDEN = 0.618034

# A row a feature: the kernel's length, and the standard deviation and mean of a linear term.
# They minimise the error on cells left out in turn; docs/forecast.md says which.
LENGTH, SLOPE_SD, SLOPE = np.array(
    [
        (1.1, 0.28, -0.25),  # age
        (5.4, 0.05, -0.04),  # capacity left above the end of life
        (3.4, 0.06, 0.00),  # capacity at the start
        (1.6, 0.09, 0.03),  # highest capacity
        (3.5, 0.03, -0.04),  # fade rates, as in RATE_SPANS
        (4.6, 0.05, -0.06),
        (1.1, 0.04, 0.01),
        (1.0, 0.05, 0.05),
        (3.6, 0.04, 0.18),
        (3.4, 0.14, -0.14),  # capacity lost
        (2.5, 0.15, 0.09),  # early rise
        (12.0, 0.05, -0.03),  # scatter
        (5.8, 0.04, 0.05),  # recent bend
        (1.8, 0.04, -0.02),  # earlier bend
    ]
).T
SMOOTH_SD, OWN_SD, NOISE_SD = 0.3, 0.035, 0.06
PRIOR_SISTERS = 3  # the weight of the usual error against that seen on these sisters
PRIOR_SCALE = 1.15


@dataclass(frozen=True, slots=True)
class Precedent:
    history: History
    life: float  # the cycle of its end
    life_sd: float  # of the logarithm; above 0 if the end is itself a forecast


def regress(history: History, eol_ah: float, precedents: Sequence[Precedent]) -> tuple[float, float]:
    """The mean and standard deviation of the softened logarithm of the remaining life."""
    usable_ah = float(np.median([each.history.capacity_ah.max() for each in precedents])) - eol_ah
    age, unseen = float(history.cycle[-1]), float(history.cycle[0] / history.cycle[-1])
    count = min(SNAPSHOTS_A_SISTER, max(MOST_SNAPSHOTS // len(precedents) - 1, 3))
    ages = [_ages(each, count, index, age) for index, each in enumerate(precedents)]
    rows = [
        _describe(each.history, at, unseen, eol_ah, usable_ah)
        for each, at in zip(precedents, ages, strict=True)
    ]
    features = np.vstack([*rows, _describe(history, np.array([age]), unseen, eol_ah, usable_ah)])
    features -= features[:-1].mean(axis=0)
    owner = np.repeat(np.arange(len(ages)), [len(at) for at in ages])
    lived = np.concatenate(ages) / np.array([each.life for each in precedents])[owner]
    doubt = np.array([each.life_sd for each in precedents])[owner]

    trend, kernel = features @ SLOPE, _kernel(features)
    target = np.log(1 / lived - 1 + SOFTENING) - trend[:-1]
    same = owner[:, None] == owner
    errors = OWN_SD**2 * same * np.outer(1 - lived, 1 - lived) + NOISE_SD**2 * np.eye(len(owner))
    # Forecast ends share their errors, so many unfinished sisters are little surer than one.
    errors += (0.5 + 0.5 * same) * np.outer(doubt, doubt)
    inverse = np.linalg.inv(kernel[:-1, :-1] + errors)
    target -= (centre := target.mean())
    pull, link = inverse @ target, kernel[-1, :-1]
    variance = kernel[-1, -1] - link @ inverse @ link + NOISE_SD**2 + OWN_SD**2 / 4
    scale = _error_scale(inverse, pull, owner, doubt == 0)
    return float(trend[-1] + centre + link @ pull), float(scale * np.sqrt(variance))


def _ages(precedent: Precedent, count: int, index: int, pack_age: float) -> Floats:
    """Ages spread over the life, staggered from sister to sister, and the pack's own age."""
    cycle = precedent.history.cycle
    first, last = cycle[0], min(cycle[-1], precedent.life)
    shares = 0.08 + 0.89 * (np.arange(count) + (0.5 + GOLDEN * index) % 1) / count
    return np.append(first + (last - first) * shares, [pack_age] if first < pack_age < last else [])


def _describe(history: History, ages: Floats, unseen: float, eol_ah: float, usable_ah: float) -> Floats:
    """A row of features for each age, from what lies between `unseen` times that age and the age itself."""
    starts = np.maximum(unseen * ages, history.cycle[0])
    means = interval_means(history, starts[:, None] + (ages - starts)[:, None] * EDGES) - eol_ah
    start, highest, now = means[:, 0], means.max(axis=1), means[:, -1]
    left = np.maximum(now, 0) + 0.02 * usable_ah
    rates = [
        np.arcsinh((means[:, early] - means[:, late]) / (MIDDLES[late] - MIDDLES[early]) / (0.05 * left))
        for early, late in RATE_SPANS
    ]
    scatter = np.cumsum(scatter_ah(history)) / np.arange(1, len(history.cycle) + 1)
    return np.column_stack(
        [
            np.log(ages),
            np.log(left / usable_ah),
            5 * start / usable_ah,
            5 * highest / usable_ah,
            *rates,
            np.arcsinh((highest - now) / (0.03 * left)),
            np.arcsinh((means[:, 1] - start) / (0.02 * usable_ah)),
            np.log(np.interp(ages, history.cycle, scatter) / usable_ah + 3e-4),
            rates[1] - rates[3],
            rates[2] - rates[4],
        ]
    )


def _kernel(features: Floats) -> Floats:
    """Matern 3/2, plus a linear term and a constant."""
    scaled, sloped = features / LENGTH, features * SLOPE_SD
    squares = np.sum(scaled**2, axis=1)
    distance = np.sqrt(3 * np.maximum(squares[:, None] + squares - 2 * scaled @ scaled.T, 0))
    return np.asarray(SMOOTH_SD**2 * (1 + distance) * np.exp(-distance) + sloped @ sloped.T + 1)


def _error_scale(
    inverse: Floats, pull: Floats, owner: np.typing.NDArray[np.intp], finished: np.typing.NDArray[np.bool_]
) -> float:
    """How large the errors really are, over those claimed, when each sister is forecast from the others."""
    sizes = [PRIOR_SCALE] * PRIOR_SISTERS
    for sister in set(owner[finished].tolist()):
        own = np.flatnonzero(owner == sister)
        covariance = np.linalg.inv(inverse[np.ix_(own, own)])
        sizes.append(np.sqrt(np.mean((covariance @ pull[own]) ** 2 / np.diag(covariance))))
    return float(np.sqrt(np.mean(np.square(sizes))))
