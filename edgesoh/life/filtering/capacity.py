"""Capacity that fades, recovers for a while after rests, and may turn a knee."""

import math
from collections.abc import Sequence

import numpy as np

from edgesoh.kernels.particles import BEND, KNEE, LEVEL, RATE, RECOVERY, Motion, Particles
from edgesoh.life.curves import running_median
from edgesoh.life.filtering.series import age_of, follow, noise_of, slope, thinned
from edgesoh.life.history import History
from edgesoh.samples import Floats

# Time is in ages of the pack, and capacity in parts of its highest.
BEND_HAZARD = 3.0
BEND_MEAN = 3.0  # a bend of 3 multiplies the rate of fade by e^3 in one age
BEND_SPREAD = 3.0
RATE_NOISE = 0.7
WANDER = 0.05  # of the level in one age, as a part of the fade so far
LEAST_FADE = 0.005
LEAST_NOISE = 3e-4
REST_SDS = 3.0  # a rise of more than this is a recovery
REST_DECAYS = 3.0  # time constants between one rest and the next


class CapacityModel:
    """Sets up the filter for a history of capacities. Sisters are only passed on, for a predictor."""

    def __init__(self, history: History, sisters: Sequence[History] = ()) -> None:
        self.history, self.sisters = history, sisters
        self.now, self.age = float(history.cycle[-1]), age_of(history)
        cycle, capacity = thinned(history.cycle, history.capacity_ah)
        smooth = running_median(capacity)
        self._unit_ah = float(smooth.max())
        # Many cells gain capacity at first, which says nothing about how they will fade.
        peak = int(np.argmax(smooth[: len(smooth) // 2 + 1]))
        time, level = cycle[peak:] / self.age, capacity[peak:] / self._unit_ah
        fade = max(-slope(time, level), LEAST_FADE)
        noise = max(noise_of(time, level), LEAST_NOISE)
        self._wander = math.hypot(WANDER * fade, noise)
        rises = _recoveries(level + fade * time, noise)
        self._rest_hazard = len(rises) / float(np.ptp(time)) if len(rises) else 0.0
        self._rest_gain = 2.5 * float(np.median(rises)) if len(rises) else 0.0
        self._time, self._level, self._noise, self._fade = time, level, noise, fade
        self._start = float(smooth[peak]) / self._unit_ah

    def filtered(self, seed: int) -> Particles:
        particles = Particles(seed=seed)
        particles.scatter(LEVEL, self._start, 2 * self._noise)
        particles.scatter(BEND, 0.0, BEND_SPREAD)
        particles.scatter(RATE, math.log(self._fade), 1.0)
        particles.states[RATE] = -np.exp(particles.states[RATE])
        follow(particles, self.motion(0.0), self._time, self._level, self._noise, self.now / self.age)
        return particles

    def motion(self, ahead: float) -> Motion:
        """The longer a pack has lasted, the more slowly it is expected to change."""
        age = 1 + ahead
        return Motion(
            KNEE,
            level_noise=self._wander,
            rate_noise=RATE_NOISE / math.sqrt(age),
            bend_hazard=BEND_HAZARD / age,
            bend_mean=BEND_MEAN / age,
            bend_spread=BEND_SPREAD / age,
            rest_hazard=self._rest_hazard,
            rest_gain=self._rest_gain,
            rest_decay=REST_DECAYS * self._rest_hazard,
        )

    def observe(self, particles: Particles, capacity_ah: float, deviation_ah: float) -> None:
        particles.observe(capacity_ah / self._unit_ah, deviation_ah / self._unit_ah)

    def capacities(self, particles: Particles) -> Floats:
        states = particles.states
        return np.asarray(self._unit_ah * (states[LEVEL] + states[RECOVERY]), dtype=float)


def _recoveries(level: Floats, noise: float) -> Floats:
    """The sizes of the sudden rises that last for two points, which those into or out of an outlier do not."""
    lasting = np.minimum(level[2:-1], level[3:]) - np.maximum(level[:-3], level[1:-2])
    steps = np.diff(level)[1:-1]
    return np.asarray(steps[(steps > REST_SDS * math.sqrt(2) * noise) & (lasting > noise)])
