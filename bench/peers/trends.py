"""Holt's method and ARIMA in statsmodels, with the options that spare it work that we do not do."""

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from edgesoh.samples import Floats


def holt(values: Floats, steps: int) -> tuple[Floats, Floats]:
    """Its results object would also take a Hessian, so the forecast is made from the parameters."""
    model = ETSModel(values, trend="add")
    parameters = model.fit(disp=False, return_params=True)
    fitted, states = model._smooth(parameters)
    (alpha, gain), (level, slope), ahead = parameters[:2], states[-1, :2], np.arange(1, steps + 1)
    spread = np.cumsum(np.append(1, (alpha + gain * ahead[:-1]) ** 2))
    return level + slope * ahead, np.sqrt(np.mean((values - fitted) ** 2) * spread)


def arima(values: Floats, order: tuple[int, int, int], steps: int) -> tuple[Floats, Floats]:
    fit = ARIMA(values, order=order, concentrate_scale=True).fit(cov_type="none")
    forecast = fit.get_forecast(steps)
    return forecast.predicted_mean, forecast.se_mean
