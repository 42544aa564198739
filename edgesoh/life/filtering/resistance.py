"""The paper's model: resistance that grows exponentially, and a line from resistance to capacity."""

import math
from collections.abc import Sequence

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.kernels.particles import GROWTH, LEVEL, RATE, Motion, Particles
from edgesoh.life.filtering.series import age_of, follow, noise_of, thinned
from edgesoh.life.history import History
from edgesoh.samples import Floats

PARTICLES = 1000
FEWEST_POINTS = 5
# Time is in ages of the pack, and resistance in parts of its median.
RATE_NOISE = 0.7  # as a part of the usual rate of growth
LEAST_GROWTH = 0.02
LEAST_NOISE = 1e-3
LINE_DOUBT = 0.35  # standard deviation of the logarithm of the line's slope
LEAST_CORRELATION = 0.3


class ResistanceModel:
    """Sets up the filter for a history of resistances. Sisters give the first rate of growth, and the line.

    A predictor sees resistance through that line: `history` and `sisters` hold the capacities it implies.
    """

    def __init__(self, history: History, sisters: Sequence[History] = ()) -> None:
        if (own := _measured(history)) is None:
            raise ModelError(
                f"forecasting from resistance needs resistance_ohm at {FEWEST_POINTS} cycles or more; "
                "add that column, or use the method 'particle'"
            )
        others = [each for each in map(_measured, sisters) if each is not None]
        loss = _capacity_lost([own, *others])
        self.now, self.age = float(history.cycle[-1]), age_of(history)
        self._ah_per_unit = loss * float(np.median(own[0].capacity_ah))
        self.history = self._implied(*own, self._ah_per_unit)
        self.sisters: Sequence[History] = [
            self._implied(each, ohm, loss * float(np.median(each.capacity_ah))) for each, ohm in others
        ]
        self._latest_ah, self._latest_level = _latest(own[0].capacity_ah), _latest(own[1])

        cycle, level = thinned(own[0].cycle, own[1])
        growths = [np.polyfit(each.cycle / self.age, np.log(ohm), 1)[0] for each, ohm in others or [own]]
        growth, noise = float(np.median(growths)), max(noise_of(cycle, level), LEAST_NOISE)
        usual = max(abs(growth), LEAST_GROWTH)
        self._motion = Motion(
            GROWTH, level_noise=math.hypot(2 * noise, usual / 10), rate_noise=RATE_NOISE * usual
        )
        self._time, self._level, self._noise = cycle / self.age, level, noise
        self._growth, self._usual = growth, usual
        self._doubt = np.random.default_rng(0).lognormal(0, LINE_DOUBT, PARTICLES)

    def filtered(self, seed: int) -> Particles:
        particles = Particles(PARTICLES, seed)
        particles.scatter(LEVEL, float(np.median(self._level[:3])), 2 * self._noise)
        particles.scatter(RATE, self._growth, self._usual)
        follow(particles, self._motion, self._time, self._level, self._noise, self.now / self.age)
        return particles

    def motion(self, ahead: float) -> Motion:
        return self._motion

    def observe(self, particles: Particles, capacity_ah: float, deviation_ah: float) -> None:
        level = self._latest_level + (self._latest_ah - capacity_ah) / self._ah_per_unit
        particles.observe(level, deviation_ah / self._ah_per_unit)

    def capacities(self, particles: Particles) -> Floats:
        grown = particles.states[LEVEL] - self._latest_level
        return np.asarray(self._latest_ah - self._ah_per_unit * self._doubt * grown)

    @staticmethod
    def _implied(history: History, ohm: Floats, ah_per_unit: float) -> History:
        """The line goes through the latest measurements, so that a forecast starts from the known capacity."""
        capacity = _latest(history.capacity_ah) - ah_per_unit * (ohm - _latest(ohm))
        return History(history.cycle, capacity, conditions=history.conditions)


def _latest(values: Floats) -> float:
    return float(np.median(values[-FEWEST_POINTS:]))


def _measured(history: History) -> tuple[History, Floats] | None:
    """The cycles that have a resistance, and those resistances in parts of their median."""
    if history.resistance_ohm is None:
        return None
    known = np.isfinite(history.resistance_ohm) & (history.resistance_ohm > 0)
    if known.sum() < FEWEST_POINTS:
        return None
    conditions = None if history.conditions is None else history.conditions[known]
    ohm = history.resistance_ohm[known]
    return History(history.cycle[known], history.capacity_ah[known], None, conditions), ohm / np.median(ohm)


def _capacity_lost(packs: Sequence[tuple[History, Floats]]) -> float:
    """The part of its capacity that a pack loses for each part that its resistance gains.

    Resistance is the noisier, so it is the one regressed. Packs count by how far they have faded.
    """
    pairs = [
        (thinned(each.cycle, each.capacity_ah / np.median(each.capacity_ah))[1], thinned(each.cycle, ohm)[1])
        for each, ohm in packs
    ]
    capacity, ohm = (np.concatenate([pair[side] - pair[side].mean() for pair in pairs]) for side in (0, 1))
    if capacity @ ohm >= -LEAST_CORRELATION * np.linalg.norm(capacity) * np.linalg.norm(ohm):
        raise ModelError(
            "resistance has not risen as capacity fell, so it cannot date the end of life; "
            "give older packs' histories with --like, or use the method 'particle'"
        )
    return float(-(capacity @ capacity) / (capacity @ ohm))
