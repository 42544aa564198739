"""A short simulated life, and stores that hold it."""

from functools import cache

from edgesoh import Engine, Pack, Samples
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack

PACK = Pack(10, "nmc", 2)


@cache
def batches(cycles=6, rows=60):
    """Rounded as a BMS rounds, with a marked gap now and then."""
    simulated = SimulatedPack(PACK, fade_per_cycle=0.003, interval_s=60, start_s=1.8e9)
    table = Samples.join(lab_cycles(simulated, cycles)).table.round(3)
    starts = range(0, len(table), rows)
    return [Samples.from_table(table[k : k + rows], after_gap=k // rows % 17 == 16) for k in starts]


def unbroken(fed, pack=PACK):
    engine = Engine(pack)
    return [estimate for samples in fed for estimate in engine.feed(samples)]


def record(folder, fed, name="a", pack=PACK, **options):
    """Commits after each batch, and returns the estimates that were reported."""
    with Store(folder, **options) as store:
        recorder, reported = Recorder(store, name, pack), []
        for samples in fed:
            recorder.feed(samples)
            reported += store.commit()
        store.commit()
    return [each.estimate for each in reported]


def carry_on(folder, fed, tell=lambda reported: None, **options):
    """As a service would: feeds those of `fed` that the store lacks. `tell` is called around each commit."""
    with Store(folder, **options) as store:
        recorder = Recorder(store, "a", PACK)
        for samples in fed:
            if recorder.latest_s is None or samples.time_s[0] > recorder.latest_s:
                recorder.feed(samples)
                tell([])
                tell(store.commit())
