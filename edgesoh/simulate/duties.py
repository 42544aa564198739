"""Ready-made lives for a simulated pack. Each yields a batch an action, and acts only when asked for it."""

from collections.abc import Iterator

import numpy as np

from edgesoh.samples import Samples
from edgesoh.simulate.pack import SimulatedPack


def lab_cycles(simulated: SimulatedPack, count: int, *, rest_s: float = 1800.0) -> Iterator[Samples]:
    """Full charges and steady discharges to empty, with a rest after each."""
    for _ in range(count):
        yield simulated.charge()
        yield simulated.rest(rest_s)
        yield simulated.discharge()
        yield simulated.rest(rest_s)


def partial_cycles(
    simulated: SimulatedPack,
    count: int,
    *,
    depth: tuple[float, float] = (0.2, 0.6),
    full_every: int = 5,
    rest_s: float = 3600.0,
    seed: int = 0,
) -> Iterator[Samples]:
    """Discharges of a random `depth` (of the rated capacity) and rate, as in service.

    The first charge and every `full_every`-th is full. The others stop a tenth of the rating short of that.
    """
    rng, rated_ah = np.random.default_rng(seed), simulated.pack.rated_ah
    below_full = 0.0
    for cycle in range(count):
        if cycle % full_every == 0:
            yield simulated.charge()
            below_full = 0.0
        elif below_full > 0.1:
            yield simulated.charge(ah=(below_full - 0.1) * rated_ah / simulated.charge_efficiency)
            below_full = 0.1
        yield simulated.rest(rest_s)
        drawn = rng.uniform(*depth)
        yield simulated.discharge(simulated.rate_c * rng.uniform(0.4, 1.2), ah=drawn * rated_ah)
        below_full += drawn
        yield simulated.rest(rest_s)


def hotel_and_pulse(
    simulated: SimulatedPack, count: int, *, pulse_s: float = 20.0, seed: int = 0
) -> Iterator[Samples]:
    """A locomotive's duties of 2.5 hours, each after a charge; every fifth charge is full.

    A duty is 75 rounds of 120 s: a steady "hotel" load, a discharge pulse, and a regenerative pulse. Their sizes
    vary a little from round to round. The pack's `interval_s` should be a few seconds or less.
    """
    rng, rated_ah = np.random.default_rng(seed), simulated.pack.rated_ah
    time_s = np.arange(0, 75 * 120, simulated.interval_s)
    rounds, part = (time_s // 120).astype(int), np.digitize(time_s % 120, [100 - pulse_s, 100])
    drawn_ah = 0.0
    for duty in range(count):
        yield simulated.charge(0.3, ah=drawn_ah if duty % 5 else None)
        current_a = (rng.normal(1, 0.05, (75, 3)) * [-0.1, -0.7, 0.4] * rated_ah)[rounds, part]
        drawn_ah = -float(current_a.sum()) * simulated.interval_s / 3600
        yield simulated.drive(current_a)
