import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgesoh.kernels.symbols import MOST_ALPHABET, NO_SYMBOL, Machine, project, symbolise

quick = settings(max_examples=60, deadline=None, derandomize=True)
orders, seeds = st.integers(1, 4), st.integers(0, 2**32 - 1)
# Quarters give ties and points on edges.
values = st.integers(-12, 12).map(lambda n: n / 4) | st.sampled_from([np.nan, np.inf, -np.inf])


def plain_symbols(order, edges, x, y):
    """With true magnitudes and angles. Also says which points are too near an edge for the two to agree."""
    x, y, edges = x.astype(float), y.astype(float), edges.astype(float)
    outer, inner = edges[0], edges[1:]
    if order <= 2:
        first, second = (x, y) if order == 1 else (y, x)
    elif order == 3:
        first, second, outer, inner = np.hypot(x, y), np.arctan2(y, x), np.sqrt(outer), angle(inner)
    else:
        first, second, outer, inner = np.arctan2(y, x), np.hypot(x, y), angle(outer), np.sqrt(inner)
    slices = np.searchsorted(outer, first)
    cells = (second[:, None] > inner[slices]).sum(axis=1)
    apart = np.abs(np.hstack([first[:, None] - outer, second[:, None] - inner[slices]])).min(axis=1)
    unsure = (order > 2) & ((apart < 1e-5) | ((x == 0) & (y == 0)))
    return np.where(np.isfinite(x) & np.isfinite(y), slices * len(inner) + cells, NO_SYMBOL), unsure


def angle(phase):
    x = 1 - np.abs(phase)
    return np.copysign(np.arctan2(1 - np.abs(x), x), phase)


def random_edges(order, alphabet, rng):
    edges = np.sort(rng.integers(-7, 8, (alphabet + 1, alphabet - 1)) / 4)
    if order > 2:
        edges[slice(0, 1) if order == 3 else slice(1, None)] += 2  # squares are positive
    return edges.astype(np.float32)


def plain_counts(symbols, width, depth):
    counts = np.zeros((width,) * (depth + 1), int)
    for end in range(depth, len(symbols)):
        if max(word := tuple(symbols[end - depth : end + 1])) < width:
            counts[word] += 1
    return counts.reshape(-1, width)


@quick
@given(orders, st.integers(2, MOST_ALPHABET), st.lists(st.tuples(values, values), max_size=30), seeds)
def test_symbols_match_numpy(order, alphabet, special, seed):
    rng = np.random.default_rng(seed)
    points = np.vstack([np.reshape(special, (-1, 2)), rng.normal(size=(rng.integers(200), 2))])
    x, y = np.ascontiguousarray(points.T, np.float32)
    edges = random_edges(order, alphabet, rng)
    expected, unsure = plain_symbols(order, edges, x, y)
    symbols = symbolise(order, edges, x, y)
    np.testing.assert_array_equal(symbols[~unsure], expected[~unsure])
    singly = [symbolise(order, edges, x[k : k + 1], y[k : k + 1])[0] for k in range(len(x))]
    np.testing.assert_array_equal(symbols, singly)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("value", [0.0, 1.3, 3e38])
def test_constant_input_is_one_symbol_that_follows_itself(order, value):
    same = np.full(100, value, np.float32)
    symbols = symbolise(order, random_edges(order, 3, np.random.default_rng(0)), same, same)
    machine = Machine(9, 1)
    machine.push(symbols)
    assert machine.counts[symbols[0], symbols[0]] == machine.counts.sum() == 99


def test_polar_coordinates_order_points_as_hypot_and_atan2_do():
    x, y = np.random.default_rng(0).normal(size=(2, 200)).astype(np.float32)
    magnitude, phase = project(3, x, y)
    np.testing.assert_array_equal(magnitude.argsort(), np.hypot(x, y).argsort())
    np.testing.assert_array_equal(phase.argsort(), np.arctan2(y, x).argsort())
    np.testing.assert_array_equal(project(4, x, y), [phase, magnitude])


@quick
@given(st.sampled_from([(2, 17), (4, 1), (4, 8), (9, 2), (16, 3), (64, 2), (225, 1), (255, 1)]), seeds)
def test_counts_match_numpy_however_split_and_saved(shape, seed):
    rng, (width, depth) = np.random.default_rng(seed), shape
    symbols = rng.integers(0, width, rng.integers(300)).astype(np.uint8)
    symbols[rng.random(len(symbols)) < 0.04] = rng.choice([NO_SYMBOL, width])
    machine = Machine(width, depth)
    for piece in np.split(symbols, np.sort(rng.integers(0, len(symbols) + 1, 6))):
        machine.push(piece)
        machine = pickle.loads(pickle.dumps(machine))
    np.testing.assert_array_equal(machine.counts, plain_counts(symbols, width, depth))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_counts_on_by_itself(duplicate):
    machine = Machine(4, 1)
    machine.push(np.uint8([2]))
    twin = duplicate(machine)
    twin.push(np.uint8([3]))
    assert (machine.counts.sum(), twin.counts[2, 3]) == (0, 1)


@pytest.mark.parametrize("shape", [(1, 1), (256, 1), (4, 0), (4, 9), (225, 2), (16, 2**31)])
def test_machine_beyond_the_bound_is_refused(shape):
    with pytest.raises(ValueError, match="at most 262144"):
        Machine(*shape)


def test_misshapen_arguments_are_refused():
    edges, x = np.zeros((4, 2), np.float32), np.zeros(5, np.float32)
    for arguments in [(0, edges, x, x), (5, edges, x, x), (1, edges[:3], x, x), (1, edges, x, x[:4])]:
        with pytest.raises(ValueError):
            symbolise(*arguments)
    with pytest.raises(ValueError, match="saved state"):
        Machine(4, 1).__setstate__((np.zeros((4, 4)), 4, 0))
