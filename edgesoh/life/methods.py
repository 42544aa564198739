"""The methods of forecasting, by name. Each one's module loads when it is first called."""

from collections.abc import Sequence
from importlib import import_module

from edgesoh.life.history import History
from edgesoh.life.outlook import Method, Outlook


def lazy(module: str, function: str) -> Method:
    def method(history: History, eol_ah: float, sisters: Sequence[History]) -> Outlook:
        loaded: Method = getattr(import_module(f"edgesoh.life.{module}"), function)
        return loaded(history, eol_ah, sisters)

    return method


DEFAULT = "blend"
METHODS: dict[str, Method] = {
    "blend": lazy("blend", "forecast_by_blend"),
    "sisters": lazy("sisters", "forecast_by_sisters"),
    "nn": lazy("predictors", "forecast_by_nn"),
    "nf": lazy("predictors", "forecast_by_nf"),
    "rnf": lazy("predictors", "forecast_by_rnf"),
    "particle": lazy("filtering", "forecast_by_capacity"),
    "resistance": lazy("filtering", "forecast_by_resistance"),
    "fused-nn": lazy("filtering.named", "with_nn"),
    "fused-nf": lazy("filtering.named", "with_nf"),
    "fused-rnf": lazy("filtering.named", "with_rnf"),
    "fused-sisters": lazy("filtering.named", "with_sisters"),
    "holt": lazy("holt", "forecast_by_holt"),
    "arima": lazy("arima", "forecast_by_arima"),
}
