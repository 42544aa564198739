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
