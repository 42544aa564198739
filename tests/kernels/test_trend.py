import numpy as np
import pytest

from edgesoh.kernels.trend import Arima, Holt

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")


def wandering(seed, count=150):
    rng = np.random.default_rng(seed)
    return 100 + np.cumsum(np.cumsum(rng.normal(0, 0.1, count)) - 0.5) + rng.normal(0, 1, count)


def integrated(ar, d, ma, count=150):
    shocks = np.convolve(np.random.default_rng(1).normal(size=count + 50), [1, *ma], "valid")
    values = [0.0] * len(ar)
    for shock in shocks:
        values.append(shock + sum(term * values[-1 - lag] for lag, term in enumerate(ar)))
    series = np.array(values[-count:]) + (d < 2)
    for _ in range(d):
        series = np.cumsum(series)
    return series


@pytest.mark.parametrize("seed", range(3))
def test_holt_matches_statsmodels(seed):
    from pandas import Series
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    values = wandering(seed)
    ours, model = Holt(values), ETSModel(Series(values), trend="add")
    # From its default start, statsmodels can stop short of the best fit.
    starts = [None, [0.3, 0.03, 100, -0.5], [0.6, 0.1, 100, -0.5]]
    theirs = min((model.fit(start, disp=False) for start in starts), key=lambda fit: fit.mse)
    assert ours.variance == pytest.approx(theirs.mse, rel=1e-4)
    assert ours.alpha == pytest.approx(theirs.alpha, abs=0.005)
    assert ours.alpha * ours.beta == pytest.approx(theirs.beta, abs=0.005)
    expected = theirs.get_prediction(150, 199)
    mean, deviation = ours.forecast(50)
    np.testing.assert_allclose((mean - expected.predicted_mean) / deviation, 0, atol=0.01)
    np.testing.assert_allclose(deviation, np.sqrt(expected.var_pred_mean), rtol=0.01)


@pytest.mark.parametrize(
    ("ar", "d", "ma"),
    [
        ([0.4], 2, [-0.8]),
        ([], 2, [-1.2, 0.4]),
        ([0.5, -0.3], 1, [0.4]),
        ([0.5, -0.3, 0.2], 0, []),
        ([], 1, []),
    ],
)
def test_arima_matches_statsmodels(ar, d, ma):
    from statsmodels.tsa.arima.model import ARIMA

    values, order = integrated(ar, d, ma), (len(ar), d, len(ma))
    ours, theirs = Arima(values, *order), ARIMA(values, order=order, trend="ctn"[d]).fit()
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=0.01)
    fitted = [*([ours.mean] if d < 2 else []), *ours.ar, *ours.ma, ours.variance]
    np.testing.assert_allclose(fitted, theirs.params, atol=0.005)
    expected = theirs.get_forecast(50)
    mean, deviation = ours.forecast(50)
    np.testing.assert_allclose((mean - expected.predicted_mean) / deviation, 0, atol=0.01)
    np.testing.assert_allclose(deviation, expected.se_mean, rtol=0.01)


@pytest.mark.parametrize("slope", [0.0, -0.25])
@pytest.mark.parametrize("order", [None, (1, 2, 1), (1, 1, 1), (5, 2, 5)])
def test_exact_line_is_continued(order, slope):
    line = 20 + slope * np.arange(40)
    mean, deviation = (Arima(line[:30], *order) if order else Holt(line[:30])).forecast(10)
    np.testing.assert_allclose(mean, line[30:], atol=1e-6)
    np.testing.assert_allclose(deviation, 0, atol=1e-6)


@pytest.mark.parametrize("count", [4, 5, 40])
@pytest.mark.parametrize("order", [(5, 0, 5), (5, 2, 0), (0, 1, 5), (0, 0, 0)])
def test_any_order_gives_a_finite_forecast(order, count):
    assert np.isfinite(Arima(wandering(0, count), *order).forecast(100)).all()


def test_what_the_c_cannot_take_is_refused():
    for order in [(6, 0, 0), (0, 3, 0), (0, 0, -1)]:
        with pytest.raises(ValueError, match="no such order"):
            Arima(np.ones(30), *order)
    with pytest.raises(ValueError, match="needs 3 values"):
        Holt(np.ones(2))
    with pytest.raises(ValueError, match="value 1 is nan"):
        Arima(np.array([1, np.nan, 1, 1]), 1, 1, 1)
