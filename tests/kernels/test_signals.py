import numpy as np
import pytest

from edgesoh.kernels.signals import Grid, correlate, normalise, step_back_s


def sparse_rows():
    """Mostly slower than the clock, so that one push outgrows its first buffer."""
    rng = np.random.default_rng(0)
    steps = rng.choice([0, 1, 7, 10, 11, 900], 500)
    steps[0] = 1
    time_s = steps.cumsum() - 1 + rng.uniform(-0.4, 0.4, 500)
    expected = np.hstack([[np.nan, row] if step > 10 else [row] * step for row, step in enumerate(steps)])
    return np.column_stack([time_s, np.arange(500), -np.arange(500), np.zeros(500)]), expected


@pytest.mark.parametrize("pieces", [1, 7, 600])
@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, lambda rows: rows[::-1].copy()[::-1, :3]])
def test_grid_fills_each_slot_for_any_split_and_layout(pieces, layout):
    (rows, expected), grid = sparse_rows(), Grid(0, 1)
    signal = np.hstack([grid.push(part) for part in np.array_split(layout(rows), pieces)])
    np.testing.assert_array_equal(signal, [expected, -expected])


def test_step_back_is_the_largest_or_nan():
    rows = np.array([[5.0, 0, 0], [9, 0, 0], [6, 0, 0]])
    assert (step_back_s(rows, 0), step_back_s(rows, 20), step_back_s(rows[:0], 20)) == (3, 15, 0)
    rows[2, 2] = np.inf
    assert np.isnan(step_back_s(rows, 0))


@pytest.mark.parametrize(("count", "outputs"), [(0, 0), (31, 0), (32, 1), (100, 69)])
def test_signal_of_breaks_or_shorter_than_a_window_gives_no_values(count, outputs):
    normalised = normalise(np.full((2, count), np.nan), 32)
    assert normalised.shape == (2, outputs)
    assert np.isnan(normalised).all()


@pytest.mark.parametrize(("count", "lags"), [(0, 3), (9, 0), (9, 16), (60_000, 120), (5000, 1200)])
def test_correlation_matches_numpy(count, lags):
    values = np.random.default_rng(0).standard_normal(count, np.float32) + 1
    values[::97] = np.nan
    known = np.nan_to_num(values).astype(float)
    expected = [known[lag:] @ known[: len(known[lag:])] for lag in range(lags)]
    np.testing.assert_allclose(correlate(values, lags), expected, rtol=0, atol=1e-6 * (known @ known))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Grid(0, 0), "above 0"),
        (lambda: Grid(0, 1).push(np.zeros((4, 2))), "a time, a current and a voltage"),
        (lambda: step_back_s(np.zeros(4), 0), "a table"),
        (lambda: normalise(np.zeros((3, 50)), 32), "two rows"),
        (lambda: normalise(np.zeros((2, 50)), 0), "one sample or more"),
    ],
)
def test_wrong_shapes_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
