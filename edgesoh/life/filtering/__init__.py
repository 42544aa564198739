"""Forecasts by the particle filter, alone or fused with a predictor (Liu et al., 2012)."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from edgesoh.life.filtering.capacity import CapacityModel
from edgesoh.life.filtering.projection import Model, project
from edgesoh.life.filtering.resistance import ResistanceModel
from edgesoh.life.history import History
from edgesoh.life.outlook import Method, Outlook, Predictor

__all__ = ["CapacityModel", "ResistanceModel", "forecast_by_capacity", "forecast_by_resistance", "fused"]

MakePredictor: TypeAlias = Callable[[Sequence[History]], Predictor]
MakeModel: TypeAlias = Callable[[History, Sequence[History]], Model]


def forecast_by_capacity(history: History, eol_ah: float, sisters: Sequence[History]) -> Outlook:
    return project(CapacityModel(history, sisters), eol_ah)


def forecast_by_resistance(history: History, eol_ah: float, sisters: Sequence[History]) -> Outlook:
    return project(ResistanceModel(history, sisters), eol_ah)


def fused(make_predictor: MakePredictor, make_model: MakeModel = CapacityModel) -> Method:
    """A method in which a predictor's outputs go on updating the filter through the forecast."""
    return partial(_fuse, make_predictor, make_model)


def _fuse(
    make_predictor: MakePredictor,
    make_model: MakeModel,
    history: History,
    eol_ah: float,
    sisters: Sequence[History],
) -> Outlook:
    model = make_model(history, sisters)
    return project(model, eol_ah, make_predictor(model.sisters))
