import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.kernels.window_fit import WindowFit

FIELDS = ("start", "points", "level", "slope", "error")


def line(values, rows):
    x, y = np.array(rows) - rows[0], values[rows]
    slope, level = np.polyfit(x, y, 1) if len(rows) > 1 else (0.0, y[0])
    return rows[0], len(rows), level, slope, np.mean((y - level - slope * x) ** 2)


def plain_segments(values, threshold):
    """Refit the whole window at every point. The last segment is the open one."""
    finite, uncut = np.flatnonzero(np.isfinite(values)).tolist(), 0
    if threshold is None:
        uncut = 32
        if len(finite) > uncut:
            threshold = 4 * np.pi / 12 * np.mean(np.abs(np.diff(values[finite[:uncut]], 2))) ** 2
    found, rows = [], []
    for seen, row in enumerate(finite):
        if seen >= uncut and len(rows) >= 2 and line(values, [*rows, row])[-1] > threshold:
            found.append(line(values, rows))
            rows = []
        rows.append(row)
    return [*found, line(values, rows)] if rows else []


def as_row(segment):
    return tuple(segment[field] for field in FIELDS)


def in_batches(values, threshold, size):
    fit = WindowFit(threshold)
    found = [
        row for at in range(0, len(values), size) for row in fit.push_all(values[at : at + size]).tolist()
    ]
    return [*found, as_row(fit.open)] if fit.open else found


@st.composite
def series(draw):
    rng, length = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(0, 150))
    slopes = np.repeat(rng.normal(0, 0.5, 5), 30)[:length]
    values = draw(st.sampled_from([0.0, -1e4])) + np.cumsum(slopes) + rng.normal(0, 0.2, length)
    missing = rng.random(length) < draw(st.sampled_from([0, 0.2, 1]))
    return np.where(missing, rng.choice([np.nan, np.inf, -np.inf], length), values)


thresholds = st.sampled_from([None, 1e-9, 0.02, 0.3, np.inf])


@given(series(), thresholds)
def test_segments_equal_refitting_every_window(values, threshold):
    found, expected = in_batches(values, threshold, 1000), plain_segments(values, threshold)
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-9)


@given(series(), thresholds, st.integers(1, 40))
def test_a_point_at_a_time_equals_any_batches(values, threshold, size):
    fit = WindowFit(threshold)
    found = [as_row(segment) for segment in [*map(fit.push, values), fit.open] if segment]
    assert found == in_batches(values, threshold, size)


@given(st.floats(-1e100, 1e100), st.sampled_from([None, 0.0, 1.0]))
def test_a_constant_is_one_exact_segment(value, threshold):
    assert in_batches(np.full(100, value), threshold, 100) == [(0, 100, value, 0.0, 0.0)]


def test_rounding_on_a_clean_line_is_no_bend():
    assert len(in_batches(0.1 * np.arange(5000), None, 5000)) == 1


def test_keeps_its_digits_over_millions_of_points():
    x = np.arange(3e6)
    values = 1e6 + 0.5 * x + np.random.default_rng(0).normal(0, 1e-4, len(x))
    noise = values - 1e6 - 0.5 * x
    ((_, points, level, slope, error),) = in_batches(values, 1e-6, len(x))
    assert points == len(x)
    assert (level, slope) == pytest.approx((1e6, 0.5), rel=1e-11)
    assert error == pytest.approx(noise.var(), rel=1e-5)


@pytest.mark.parametrize("length", [1, 2, 7, 70001])
def test_has_room_for_a_cut_at_every_other_point(length):
    fit = WindowFit(0.0)
    fit.push_all(np.array([0.0, 1.0]))
    assert len(fit.push_all(np.arange(length) % 2.0)) == (length + 1) // 2


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))])
@pytest.mark.parametrize("at", [0, 10, 90])
def test_a_copy_carries_on_alike(clone, at):
    values, fit = np.cumsum(np.random.default_rng(1).normal(size=400)), WindowFit()
    fit.push_all(values[:at])
    twin = clone(fit)
    assert twin.push_all(values[at:]).tolist() == fit.push_all(values[at:]).tolist() != []
    assert twin.threshold == fit.threshold > 0


@pytest.mark.parametrize("threshold", [-1.0, np.nan])
def test_refuses_an_impossible_threshold(threshold):
    with pytest.raises(ValueError, match="0 or more"):
        WindowFit(threshold)
