import numpy as np
import pytest
from scipy.signal import savgol_filter

from edgesoh.features.smoothing import savitzky_golay


@pytest.mark.parametrize("derivative", [0, 1, 2])
@pytest.mark.parametrize(("window", "order", "length"), [(31, 3, 200), (5, 2, 40), (9, 4, 9)])
def test_filter_matches_scipy_up_to_the_ends(window, order, length, derivative):
    values = np.random.default_rng(1).normal(size=length)
    expected = savgol_filter(values, window, order, deriv=derivative, mode="interp")
    np.testing.assert_allclose(savitzky_golay(values, window, order, derivative), expected, atol=1e-9)


@pytest.mark.parametrize(("window", "order"), [(4, 2), (3, 3), (11, 2)])
def test_impossible_window_is_refused(window, order):
    with pytest.raises(ValueError, match="window"):
        savitzky_golay(np.zeros(10), window, order)
