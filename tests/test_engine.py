import gc
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edgesoh
from edgesoh import Engine, Pack, Samples, analyze

from support.script import CELL, Script

DAY_S = 86400


def eventful_log():
    script = Script(30).cycle(1.9).gap(4000).cycle(1.88).rest(2 * DAY_S, 3.3).charge(finish=False)
    samples = script.discharge(0.7, to_v=3.6).cycle(1.85).samples
    samples.table[[50, 400, 900], [1, 2, 2]] = 30.0, 8.0, np.nan
    return samples


LOG = eventful_log()
WHOLE = analyze([LOG], CELL)


@given(st.lists(st.integers(0, len(LOG)), max_size=40))
def test_any_split_into_batches_gives_the_same_estimates(cuts):
    batches = map(Samples.from_table, np.split(LOG.table, sorted(cuts)))
    assert analyze(batches, CELL) == WHOLE


def test_one_sample_at_a_time_gives_the_same_estimates():
    assert analyze((Samples(*row) for row in LOG.table), CELL) == WHOLE


@given(st.integers(1, len(LOG)))
def test_later_samples_leave_earlier_estimates_unchanged(cut):
    early = Engine(CELL).feed(LOG[:cut])
    assert early == WHOLE[: len(early)]


def test_estimates_come_in_order_and_at_least_daily():
    times_s = [
        0,
        *(estimate.time_s for estimate in analyze([Script(600).rest(9 * DAY_S, 3.7).samples], CELL)),
    ]
    assert len(times_s) > 9
    assert 0 < min(np.diff(times_s)) <= max(np.diff(times_s)) <= DAY_S


def test_an_estimate_bears_the_time_of_its_phases_last_sample():
    script = Script().cycle(1.8)
    estimate = next(each for each in analyze([script.samples], CELL) if "count" in each.sources)
    assert estimate.time_s == script.tables[-2][-1, 0]
    assert estimate.soh_low < 0.9 < estimate.soh_high
    assert estimate.soh == pytest.approx(estimate.capacity_ah / 2.0, abs=1e-5)


def test_without_evidence_the_estimate_is_unknown_and_says_what_it_needs():
    (estimate,) = analyze([Script().rest(600, 3.7).samples], CELL)
    assert (estimate.soh, estimate.soh_low, estimate.soh_high, estimate.capacity_ah) == (None,) * 4
    assert "full charge" in estimate.needs


def test_the_estimate_persists_and_its_interval_widens():
    script = Script(60).cycle(1.8).rest(30 * DAY_S, 3.3)
    idle = analyze([script.samples], CELL)[-25:]
    assert [each.soh for each in idle] == pytest.approx([0.9] * 25, abs=0.02)
    assert (np.diff([each.soh_high - each.soh_low for each in idle]) > 0).all()


def test_health_above_rated_is_not_clamped():
    assert analyze([Script().cycle(2.1).samples], CELL)[-1].soh == pytest.approx(1.05, abs=0.01)


def test_dropped_samples_are_counted_by_cause():
    engine = Engine(CELL)
    engine.feed(LOG)
    assert engine.dropped == {"spikes": 1, "impossible": 1, "blank": 1}


def test_the_series_count_is_inferred():
    engine = Engine(Pack(100, "lfp"))
    engine.feed(Samples(0, 0, 13.2))
    assert engine.pack.series == 4


def test_memory_does_not_grow_with_age():
    table = Script(30).cycle(1.8).samples.table
    engine = Engine(CELL)

    def age(cycles):
        for _ in range(cycles):
            table[:, 0] += len(table) * 30
            engine.feed(Samples.from_table(table))
        gc.collect()
        sys._clear_type_cache()  # bounded, but slow to fill
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        young, old = age(30), age(120)
    finally:
        tracemalloc.stop()
    assert old - young < 6000


@pytest.mark.parametrize("name", edgesoh.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(edgesoh, name).__doc__
