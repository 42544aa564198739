"""A discharge whose load changes while its samples are missing."""

from functools import cache

import numpy as np

from edgesoh import Pack, Samples
from edgesoh.simulate.pack import SimulatedPack

PACK = Pack(10, "nmc", 2)


@cache
def changing_discharge(start_s=0.0):
    """The samples from a charge to empty, the times between which the load differs, and the true capacity."""
    simulated = SimulatedPack(PACK, soh=0.9, interval_s=10, start_s=start_s)
    parts = [simulated.charge(), simulated.rest(1800), simulated.discharge(ah=2)]
    from_s = simulated.time_s
    parts += [simulated.discharge(1.5, ah=2), simulated.rest(600), simulated.discharge(0.2, ah=1)]
    parts.append(simulated.discharge(ah=0.1))
    hole_s = from_s, simulated.time_s
    parts += [simulated.discharge(), simulated.rest(300)]
    return Samples.join(parts), hole_s, simulated.capacity_ah


def holed(samples, *holes_s):
    """Batches without the samples strictly between each pair of times, but with their charge."""
    time_s, current_a = samples.time_s, samples.current_a
    charge_ah = np.append(0, np.cumsum(np.diff(time_s) * (current_a[1:] + current_a[:-1]) / 7200))
    batches, start, net_ah = [], 0, None
    for from_s, to_s in holes_s:
        end = np.searchsorted(time_s, from_s, side="right")
        batches.append(Samples.from_table(samples.table[start:end], bridged_ah=net_ah))
        start = np.searchsorted(time_s, to_s)
        net_ah = charge_ah[start] - charge_ah[end - 1]
    return [*batches, Samples.from_table(samples.table[start:], bridged_ah=net_ah)]


def counts(estimates):
    return [each.sources["count"] for each in estimates if "count" in each.sources]
