import numpy as np
from numpy.typing import NDArray

MOST_TERMS: int
MOST_DIFFERENCES: int

class Holt:
    """Holt's method, fitted to evenly spaced values. See csrc/esoh_trend.h."""

    alpha: float
    beta: float
    level: float
    slope: float
    variance: float
    def __init__(self, values: NDArray[np.float64]) -> None: ...
    def forecast(self, steps: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and the standard deviation of each of the next values."""

class Arima:
    """ARIMA(p,d,q), fitted to evenly spaced values. See csrc/esoh_trend.h."""

    ar: tuple[float, ...]
    ma: tuple[float, ...]
    mean: float
    variance: float
    log_likelihood: float
    def __init__(self, values: NDArray[np.float64], p: int, d: int, q: int) -> None: ...
    def forecast(self, steps: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and the standard deviation of each of the next values."""
