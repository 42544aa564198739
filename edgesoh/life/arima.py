"""ARIMA(p,d,q) of the capacity."""

from collections.abc import Sequence
from numbers import Integral

from edgesoh.errors import ModelError
from edgesoh.kernels.trend import MOST_DIFFERENCES, MOST_TERMS, Arima
from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook
from edgesoh.life.trend import trend_outlook


def forecast_by_arima(
    history: History, eol_ah: float, sisters: Sequence[History] = (), order: Sequence[int] = (1, 2, 1)
) -> Outlook:
    """Sisters are not used."""
    p, d, q = checked_order(order)
    fewest = p + q + max(d, 1) + 1  # one more than the terms, and the differences or the mean, use up
    return trend_outlook(
        history, eol_ah, lambda values: Arima(values, p, d, q), f"ARIMA({p},{d},{q})", max(fewest, 3)
    )


def checked_order(order: object) -> tuple[int, int, int]:
    match order:
        case [Integral() as p, Integral() as d, Integral() as q] if (
            0 <= int(p) <= MOST_TERMS and 0 <= int(d) <= MOST_DIFFERENCES and 0 <= int(q) <= MOST_TERMS
        ):
            return int(p), int(d), int(q)
    raise ModelError(
        f"ARIMA cannot have the order {order!r}; give whole numbers p,d,q such as 1,2,1, "
        f"with p and q from 0 to {MOST_TERMS} and d from 0 to {MOST_DIFFERENCES}"
    )
