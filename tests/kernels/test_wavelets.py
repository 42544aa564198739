import numpy as np
import pytest
from scipy.signal import fftconvolve

from edgesoh.kernels.wavelets import Bank, select


@pytest.mark.parametrize("taps", [1, 485, 2731, 2732, 11001])
def test_bank_matches_scipy(taps):
    rng = np.random.default_rng(0)
    responses = rng.normal(size=(2, taps))
    bank = Bank(responses)
    values = rng.standard_normal(bank.step + taps + 100, np.float32)
    values[::97] = np.nan
    expected = [fftconvolve(np.nan_to_num(values).astype(float), row, "valid") for row in responses]
    np.testing.assert_allclose(bank.apply(values), expected, rtol=0, atol=1e-11)
    assert bank.apply(values[: taps - 1]).shape == (2, 0)


@pytest.mark.parametrize("parts", [1, 2])
def test_selection_keeps_large_coefficients_and_breaks(parts):
    rng, thresholds = np.random.default_rng(0), np.array([2.0, 2.5, 3.0])
    coefficients, points = rng.normal(size=(3 * parts, 1001)), rng.standard_normal((2, 1001), np.float32)
    points[:, ::50] = np.nan
    sizes = np.linalg.norm(coefficients.reshape(3, parts, -1), axis=1)
    kept = (sizes >= thresholds[:, None]).any(axis=0) | np.isnan(points[1])
    np.testing.assert_array_equal(select(coefficients, thresholds, *points), points[:, kept])


def test_wrong_shapes_are_refused():
    points = np.zeros((2, 5), np.float32)
    with pytest.raises(ValueError, match="one tap or more"):
        Bank(np.zeros((2, 0)))
    with pytest.raises(ValueError, match="one row of coefficients, or two"):
        select(np.zeros((3, 5)), np.ones(2), *points)
    with pytest.raises(ValueError, match="differ in length"):
        select(np.zeros((2, 6)), np.ones(2), *points)
