"""Remaining life from the pack's own history: which of many possible lives has it been living?

A possible life is a shape of fade, from 0 when new to 1 at the end, and the share of it that has passed. Neither
has a unit, so the same prior serves any size of pack and any length of life.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from edgesoh.life.curves import interval_means, scatter_ah
from edgesoh.life.history import History
from edgesoh.samples import Floats

LIVES = 8192
_BLOCK = 512  # lives at a time: temporaries of them all would stay in the service's memory
# The history is compared as means over these shares of it, finer towards the present.
EDGES = np.array([0, 0.04, 0.1, 0.18, 0.28, 0.38, 0.48, 0.58, 0.67, 0.75, 0.82, 0.88, 0.93, 0.97, 1])
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
LOG_ODDS_LIVED = (-6.0, 4.5)

# The prior. Pairs are ranges; docs/forecast.md says on which cells they were chosen.
KNEE_CHANCE = 0.6
STEADY_SHARE = {"knee": (0.16, 0.62), "none": (0.75, 1.2)}  # of the whole fade
STEADY_POWER = {"knee": (1.0, 2.3), "knee after a drop": (0.5, 1.1), "none": (0.85, 1.25)}
KNEE_POWER, GENTLE_POWER = (4.5, 22.0), 3.0
MOST_RISE = {"knee": 0.1, "none": 0.03}  # many cells gain capacity at first,
DROP_CHANCE, DROP = 0.35, (0.07, 0.31)  # and some lose it quickly
PLUNGE_CHANCE, PLUNGE, PLUNGE_TIME = 0.01, (0.3, 0.8), 0.02  # a few of those, much of it at once
RISE_TIME, DROP_TIME = 0.055, 0.095  # as shares of the life, within a factor of two
FUTURE_SD = 0.12  # of the logarithm of the remaining life, were the shape known

# How far a history strays from its shape, as shares of its fade since it settled.
WALK_SD, SETTLING_SD = 0.36, 0.04
SETTLED = 3  # the first interval that counts towards that fade
WALK_FLOOR = 0.002  # of the capacity
DEGREES_OF_FREEDOM = 5.0
FEWEST_LIVES = 8.0  # that share the weight

# The posterior has a long upper tail, so its 90 % interval is shorter when set a little low.
QUANTILES = (0.035, 0.5, 0.935)
# Fade so far, over that to come. Under the first there is no best guess; under the second, no knee is presumed.
LEAST_FADE, TELLING_FADE = 0.012, 0.05


@dataclass(frozen=True, slots=True)
class _Lives:
    """A column vector a parameter, in order of remaining life."""

    lived: Floats
    steady_share: Floats
    steady_power: Floats
    knee_power: Floats
    rise: Floats
    settling_time: Floats
    remaining: Floats  # over the age, with the future's own chance in it

    def left(self, ages: Floats) -> Floats:
        """The share of the fade still to come, at these multiples of the present age."""
        x = self.lived * ages
        fade = self.steady_share * x**self.steady_power + (1 - self.steady_share) * x**self.knee_power
        return np.asarray(1 - (1 + self.rise) * fade - self.rise * np.expm1(-x / self.settling_time))


@cache
def _prior() -> _Lives:
    # Multiples of square roots fill the cube more evenly than random numbers do.
    draws = np.arange(1, LIVES + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23]) % 1
    odds, kind, share, power, sharpness, size, time, future, start = draws.T
    knee, drops, plunges = kind < KNEE_CHANCE, start < DROP_CHANCE, start < PLUNGE_CHANCE

    def within(bounds: tuple[float, float], draw: Floats) -> Floats:
        return bounds[0] + (bounds[1] - bounds[0]) * draw

    log_odds = within(LOG_ODDS_LIVED, odds)
    chance = np.array([NormalDist(0, FUTURE_SD).inv_cdf(each) for each in future.tolist()])
    columns = np.array(
        [
            1 / (1 + np.exp(-log_odds)),
            np.where(knee, within(STEADY_SHARE["knee"], share), within(STEADY_SHARE["none"], 1 - share)),
            np.select(
                [knee & drops, knee, ~knee],
                [within(STEADY_POWER[name], power) for name in ("knee after a drop", "knee", "none")],
            ),
            np.where(knee, KNEE_POWER[0] ** (1 - sharpness) * KNEE_POWER[1] ** sharpness, GENTLE_POWER),
            np.select(
                [plunges, drops],
                [-within(PLUNGE, size), -within(DROP, size)],
                np.where(knee, MOST_RISE["knee"], MOST_RISE["none"]) * size**2,
            ),
            np.select([plunges, drops], [PLUNGE_TIME, DROP_TIME], RISE_TIME) * 4 ** (time - 0.5),
            np.exp(chance - log_odds),
        ]
    )
    return _Lives(*columns[:, np.argsort(columns[-1]), None])


@lru_cache(maxsize=2)
def _expected(unseen: float) -> Floats:
    """For each life, its earlier capacities above the present one, in units of what is left to lose."""
    ages, expected = unseen + (1 - unseen) * MIDDLES, np.empty((LIVES, len(MIDDLES) - 1))
    for start in range(0, LIVES, _BLOCK):
        rows = slice(start, start + _BLOCK)
        left = _Lives(*(getattr(_prior(), name)[rows] for name in _Lives.__match_args__)).left(ages)
        expected[rows] = left[:, :-1] / left[:, -1:] - 1
    return expected


def remaining_by_shape(history: History, eol_ah: float) -> Floats:
    """The remaining cycles: low, best guess and high. The last two are infinite until the fade shows."""
    first, age = history.cycle[0], history.cycle[-1]
    edges = first + EDGES * (age - first)
    means = interval_means(history, edges)
    left_ah = max(means[-1] - eol_ah, 1e-3 * eol_ah)
    seen = (means - means[-1]) / left_ah
    points = np.maximum(np.diff(np.searchsorted(history.cycle, edges)), 1)
    noise = np.mean(scatter_ah(history)) / left_ah / np.sqrt(points)
    # Rounded, so that the table of expectations is seldom made anew.
    misfit = _expected(1 - float(np.exp(np.ceil(200 * np.log(1 - first / age)) / 200))) - seen[:-1]
    lives = _prior()
    likelihood = _likelihood(misfit, float(np.ptp(seen[SETTLED:])), noise, WALK_FLOOR * means[-1] / left_ah)
    # A history that fits no life would give all the weight to the least bad one, and so an interval of no width.
    while likelihood.sum() ** 2 < FEWEST_LIVES * (likelihood @ likelihood):
        likelihood = likelihood**0.8
    # One is as likely to ask at any moment of a life as at any other.
    total = np.cumsum(likelihood * (lives.lived * (1 - lives.lived))[:, 0])
    low, best, high = age * lives.remaining[np.searchsorted(total, np.multiply(QUANTILES, total[-1])), 0]
    faded = float(seen.max()) * age / (age - first)
    if faded < LEAST_FADE:
        return np.array([low, np.inf, np.inf])
    if faded < TELLING_FADE:
        high = max(high, (1 + FUTURE_SD) * age / faded)
    return np.array([low, best, high])


def _likelihood(misfit: Floats, fade: float, noise: Floats, walk_floor: float) -> Floats:
    """Student's density of each life's misfit, which wanders away from the present."""
    ago = MIDDLES[-1] - MIDDLES[:-1]
    straying = ((fade * WALK_SD) ** 2 + walk_floor**2) * np.minimum.outer(ago, ago)
    settling = fade * SETTLING_SD * np.exp(-MIDDLES[:-1] / 0.07)
    others = np.outer(settling, settling) + np.diag(noise[:-1] ** 2) + noise[-1] ** 2
    white = misfit @ np.linalg.inv(np.linalg.cholesky(straying + others)).T
    surprise = DEGREES_OF_FREEDOM + np.einsum("ij,ij->i", white, white)
    return np.asarray((surprise / surprise.min()) ** (-(DEGREES_OF_FREEDOM + len(ago)) / 2))
