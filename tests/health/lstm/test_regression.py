import numpy as np
import pytest
from scipy.stats import pearsonr

from edgesoh.health.lstm.regression import covariance_with_gaps, fill, pearson, ridge


def test_pearson_matches_scipy_and_passes_over_constant_and_sparse_columns():
    rng = np.random.default_rng(0)
    target = rng.normal(size=40)
    table = np.column_stack([rng.normal(size=40) - target, np.ones(40), target])
    table[0, 0] = table[:10, 2] = np.nan
    assert pearson(table, target) == pytest.approx([pearsonr(table[1:, 0], target[1:])[0], 0, 0])


def test_ridge_matches_augmented_least_squares():
    rng = np.random.default_rng(0)
    table, target = rng.normal(2, 1, (30, 3)), rng.normal(size=30)
    damping = np.sqrt(0.1 * 30 * table.var(axis=0).mean()) * np.eye(3, 4)
    augmented = np.vstack([np.column_stack([table, np.ones(30)]), damping])
    weights, intercept = ridge(table, target, 0.1)
    assert [*weights, intercept] == pytest.approx(
        np.linalg.lstsq(augmented, [*target, 0, 0, 0], rcond=None)[0]
    )


def test_missing_input_gets_its_conditional_mean_and_variance():
    row, doubt = fill(np.array([5.0, np.nan]), np.array([[1.0, 0.8], [0.8, 1.0]]))
    assert row == pytest.approx([5, 0.8 * 5], rel=1e-5)
    np.testing.assert_allclose(doubt, [[0, 0], [0, 1 - 0.8**2]], atol=1e-5)


def test_covariance_is_recovered_despite_gaps():
    table = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 300)
    whole = table.T @ table / 300
    table[::4, 1] = np.nan
    np.testing.assert_allclose(covariance_with_gaps(table, rounds=8), whole, atol=0.05)
