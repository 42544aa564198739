import numpy as np
import pytest

from edgesoh import EdgesohError, Samples, SohLine, SymbolicReference

from support.pulsed import duties


@pytest.mark.parametrize("partition", [1, 2, 3, 4])
def test_divergence_grows_with_age(partition, caplog):
    new, ages = SymbolicReference(duties(1.0), partition=partition), [1.0, 0.9, 0.8, 0.7]
    divergences = [new.divergence(duties(soh)) for soh in ages]
    assert divergences[0] == 0
    assert np.all(np.diff(divergences) > 0)
    assert SohLine.fit(divergences, ages).r_squared > 0.85
    assert not caplog.records


def test_batches_make_no_difference():
    new, old = SymbolicReference(duties(1.0), depth=2, alphabet=3), duties(0.8)
    assert new.divergence(old[start : start + 777] for start in range(0, len(old), 777)) == new.divergence(
        old
    )
    np.testing.assert_allclose(new.emission_matrix.sum(axis=1), np.ones(81))


def test_jitter_and_missing_values_count_for_less_than_age():
    rng, table = np.random.default_rng(0), duties(1.0).table.copy()
    table[:, 0] += rng.uniform(-0.15, 0.15, len(table))
    table[rng.random(len(table)) < 0.005, 2] = np.nan
    new = SymbolicReference(duties(1.0))
    assert new.divergence(Samples.from_table(table)) < new.divergence(duties(0.8)) / 3


def test_square_wave_of_tied_values_does_not_diverge_from_itself_shifted():
    time_s = np.arange(12000.0)
    current_a = np.where(time_s % 60 < 20, -10.0, -1.0)
    new = SymbolicReference(Samples(time_s, current_a, 12.6 + 0.01 * current_a))
    assert new.divergence(Samples(time_s + 1e9, current_a, 12.3 + 0.02 * current_a)) < 1e-9


def test_long_idling_at_the_start_is_passed_over():
    idle = Samples(np.arange(-100000.0, 0), 0.0, 12.7)
    new = SymbolicReference([idle, duties(1.0)])
    assert new.divergence(duties(1.0)) < 0.1


def test_another_load_or_a_slower_log_is_warned_of(caplog):
    new = SymbolicReference(duties(1.0))
    new.divergence(duties(1.0, pulse_s=35.0))
    assert "the load is unlike" in caplog.text
    new.divergence(duties(1.0)[::3])
    assert "3 s apart" in caplog.text


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (Samples(np.arange(5000.0), -2.0, 12.0), "too little varying load"),
        (Samples(np.arange(50.0), np.arange(50) % 2, 12 + np.arange(50) % 2), "too little varying load"),
        (Samples(np.arange(50.0), np.nan, 12.0), "several times"),
        ([], "several times"),
        (Samples([0, 100, 50], 1.0, 12.0), "time goes back by 50"),
    ],
)
def test_unusable_log_is_refused(log, cause):
    with pytest.raises(EdgesohError, match=cause):
        SymbolicReference(log)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alphabet": 16}, "2 to 15"),
        ({"alphabet": 2.5}, "whole number"),
        ({"partition": 5}, "1 to 4"),
        ({"depth": 4}, "1 to 3"),
        ({"wavelet": "db4"}, "continuous wavelets"),
    ],
)
def test_settings_out_of_bounds_are_refused(options, cause):
    with pytest.raises(EdgesohError, match=cause):
        SymbolicReference(duties(1.0), **options)
