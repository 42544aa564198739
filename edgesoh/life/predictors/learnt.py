"""A network as a predictor: trained on sisters, tuned on the pack, and back-tested for its error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.life.history import History
from edgesoh.life.predictors.learning import Examples, train, tune
from edgesoh.life.predictors.network import Network
from edgesoh.life.predictors.steps import (
    LAGS,
    OWN_INPUTS,
    Track,
    Units,
    ageing_direction,
    condition_columns,
    track,
    windows,
)
from edgesoh.samples import Floats

STEPS = 12  # in the median history that is trained on
MOST_STEPS = 120  # in any history
FARTHEST = 400  # steps; a forecast goes on straight from there
FEWEST_POINTS = 6
FOLDS = 4
SEQUENCES = 24  # fewer sisters are each read on several shifted grids


class Trained:
    """A network after offline training. With no tracks it carries on at the recent mean step."""

    def __init__(self, network: Network, units: Units, tracks: Sequence[Track], weight: float) -> None:
        self._network, self._units = network, units
        self._parameters, self._curvature = network.start, np.eye(len(network.start)) * STEPS
        if tracks:
            self._parameters, self._curvature = train(network, self._examples(tracks, weight))

    def forecast(self, tracks: Sequence[Track], origins: Sequence[tuple[int, int]], steps: int) -> Floats:
        """For each (track, point), a row of the levels from that point on, knowing nothing after it."""
        states = tune(self._network, self._parameters, self._curvature, self._examples(tracks, 1.0))
        parameters = np.array([states[point][0][which] for which, point in origins])
        memory = tuple(
            np.array([states[point][1][part][which] for which, point in origins])
            for part in range(len(states[0][1]))
        )
        seen = [windows(each.level) for each in tracks]
        rows = np.array([seen[which][point] for which, point in origins])
        conditions = np.array([tracks[which].conditions[point] for which, point in origins])
        levels = [rows[:, 0]]
        for _ in range(steps):
            inputs = self._units.inputs(rows, conditions)
            output, _, memory = self._network.step(parameters, inputs, memory, derive=False)
            step = self._units.step(rows, output)
            rows = np.column_stack([rows[:, 0] + step, step, rows[:, 1:-1]])
            levels.append(rows[:, 0])
        return np.column_stack(levels)

    def errors(self, tracks: Sequence[Track], first: int) -> Floats:
        """A row for each point from `first` on: the error at each horizon, NaN past the track's end."""
        origins = [
            (which, point) for which, each in enumerate(tracks) for point in range(first, len(each.level) - 1)
        ]
        errors = np.full((len(origins), MOST_STEPS + 1), np.nan)
        if origins:
            forecasts = self.forecast(tracks, origins, max(len(each.level) for each in tracks) - first)
            for row, (which, point) in enumerate(origins):
                true = tracks[which].level[point:]
                errors[row, : len(true)] = forecasts[row, : len(true)] - true
        return errors

    def _examples(self, tracks: Sequence[Track], weight: float) -> Examples:
        shape = max(len(each.level) for each in tracks) - 1, len(tracks)
        inputs = np.zeros((*shape, OWN_INPUTS + tracks[0].conditions.shape[1]))
        targets, weights = np.zeros(shape), np.zeros(shape)
        for which, each in enumerate(tracks):
            rows = windows(each.level)[:-1]
            inputs[: len(rows), which] = self._units.inputs(rows, each.conditions[1:])
            targets[: len(rows), which] = self._units.output(rows, np.diff(each.level))
            weights[LAGS : len(rows), which] = weight  # earlier rows hold made-up steps
        return Examples(inputs, targets, weights)


@dataclass(frozen=True, slots=True)
class Lesson:
    """What a set of histories teaches."""

    stride: float  # cycles in a step
    columns: int
    direction: float
    first_step: float  # the usual one
    trained: Trained
    error: Floats  # the standard deviation at 0, 1, 2... steps ahead, as a part of the value when new


class LearntPredictor:
    def __init__(self, make_network: Callable[[int], Network], sisters: Sequence[History]) -> None:
        self._make_network = make_network
        self._sisters = [each for each in sisters if len(each.cycle) >= FEWEST_POINTS]
        self._lesson = self._learn(self._sisters, own=False) if self._sisters else None

    def predict(self, history: History, cycles: Floats) -> tuple[Floats, Floats]:
        condition_columns([history, *self._sisters])
        if self._lesson is None and len(history.cycle) < FEWEST_POINTS:
            raise ModelError(
                f"a predictor cannot learn from {len(history.cycle)} cycles; "
                f"give it {FEWEST_POINTS} or more, or the histories of sister packs"
            )
        lesson = self._lesson or self._learn([history], own=True)
        past = track(history, lesson.stride, lesson.columns).run_in(lesson.direction)
        if len(past.level) == 1:  # shorter than a step, it would pass for a pack that does not age
            past = Track(past.origin, past.level - [lesson.first_step, 0], past.conditions[[0, 0]])
        past = Track(past.origin, past.level[-FARTHEST:], past.conditions[-FARTHEST:])
        ahead = (cycles - history.cycle[-1]) / lesson.stride
        steps = int(np.clip(np.ceil(ahead.max(initial=1)), 1, FARTHEST))
        levels = lesson.trained.forecast([past], [(0, len(past.level) - 1)], steps)[0]
        level = np.interp(ahead, np.arange(steps + 1), levels)
        level += np.maximum(ahead - steps, 0) * (levels[-1] - levels[-2])
        tested = len(lesson.error) - 1
        # Past the back-test the slope stays as wrong as it was; without sisters, it also wanders.
        growth = np.maximum(ahead / tested, 1) ** (1.0 if self._sisters else 1.5)
        error = np.interp(ahead, np.arange(tested + 1), lesson.error) * growth
        return past.origin * (1 + level), abs(past.origin) * error

    def _learn(self, histories: Sequence[History], own: bool) -> Lesson:
        spans = np.array([np.ptp(each.cycle) for each in histories])
        spacing = np.median([np.ptp(each.cycle) / (len(each.cycle) - 1) for each in histories])
        stride = float(max(np.median(spans) / STEPS, spans.max() / MOST_STEPS, spacing))
        columns = condition_columns(histories)
        shifts = int(np.clip(SEQUENCES // len(histories), 1, 4))
        grids = [[track(each, stride, columns, at / shifts) for at in range(shifts)] for each in histories]
        direction = ageing_direction([grid[0] for grid in grids])
        grids = [[each.run_in(direction) for each in grid] for grid in grids]
        grids = [kept for grid in grids if (kept := [each for each in grid if len(each.level) > 2])]
        network = self._make_network(OWN_INPUTS + columns)

        def trained_on(tracks: Sequence[Track], fallback: Sequence[Track]) -> Trained:
            return Trained(network, Units(tracks or fallback, direction), tracks, 1 / shifts)

        everything = [each for grid in grids for each in grid]
        errors = []
        if own:
            half = len(everything[0].level) // 2
            early = trained_on([each.until(half + 1) for each in everything], ())
            errors.append(early.errors(everything, half))
        else:
            first = min(LAGS, max(len(each.level) for each in everything) - 2)
            for fold in range(min(FOLDS, len(grids))):
                held = [each for grid in grids[fold::FOLDS] for each in grid]
                rest = [each for at, grid in enumerate(grids) if at % FOLDS != fold for each in grid]
                errors.append(trained_on(rest, held).errors(held, first))
        error = error_by_horizon(np.vstack(errors), len(grids))
        first_step = float(np.median([each.level[1] - each.level[0] for each in everything]))
        return Lesson(stride, columns, direction, first_step, trained_on(everything, ()), error)


def error_by_horizon(errors: Floats, histories: int) -> Floats:
    """Root mean square of each column, as far as a fifth of the rows reach. It never falls."""
    counts = np.isfinite(errors).sum(axis=0)
    reached = counts >= counts[0] / 5
    error = np.sqrt(np.nanmean(errors[:, reached] ** 2, axis=0))
    error[0] = error[1] / 2
    # One history's errors move together, so a few histories show less than the next one will.
    return np.asarray(np.maximum.accumulate(np.maximum(error, 1e-6)) * np.sqrt(1 + 2 / histories))
