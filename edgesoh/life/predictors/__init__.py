"""The learnt predictors of Liu et al. (2012): feed-forward, neuro-fuzzy and recurrent neuro-fuzzy."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from edgesoh.life.band import band_outlook
from edgesoh.life.history import History
from edgesoh.life.outlook import Method, Outlook, Predictor
from edgesoh.life.predictors.feed_forward import FeedForward
from edgesoh.life.predictors.learnt import LearntPredictor
from edgesoh.life.predictors.neuro_fuzzy import NeuroFuzzy

__all__ = ["PREDICTORS", "alone"]

PREDICTORS: dict[str, Callable[[Sequence[History]], Predictor]] = {
    "nn": partial(LearntPredictor, FeedForward),
    "nf": partial(LearntPredictor, partial(NeuroFuzzy, recurrent=False)),
    "rnf": partial(LearntPredictor, partial(NeuroFuzzy, recurrent=True)),
}


def alone(make_predictor: Callable[[Sequence[History]], Predictor]) -> Method:
    """A method that reads end of life straight off a predictor's curve."""
    return partial(_outlook, make_predictor)


def _outlook(
    make_predictor: Callable[[Sequence[History]], Predictor],
    history: History,
    end: float,
    sisters: Sequence[History],
) -> Outlook:
    horizon = max([10 * np.ptp(history.cycle), *(3 * np.ptp(sister.cycle) for sister in sisters)])
    cycles = history.cycle[-1] + horizon * np.linspace(0, 1, 1001)[1:] ** 2
    return band_outlook(history, end, cycles, *make_predictor(sisters).predict(history, cycles))


forecast_by_nn = alone(PREDICTORS["nn"])
forecast_by_nf = alone(PREDICTORS["nf"])
forecast_by_rnf = alone(PREDICTORS["rnf"])
