"""Training of a `window` model from random windows of labelled stretches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.features.window import LEAST_LENGTH, Stretch
from edgesoh.health.lstm.cycle_training import LEAST_EXAMPLES, require_range
from edgesoh.health.lstm.export import quantise
from edgesoh.health.lstm.flatbuffer import write
from edgesoh.health.lstm.model import Report
from edgesoh.health.lstm.network import Network
from edgesoh.health.lstm.regression import ridge
from edgesoh.health.lstm.runtime import Interpreter
from edgesoh.health.lstm.trainer import Schedule, fit
from edgesoh.health.lstm.window import (
    SIGMA_CENTRE,
    STEPS,
    VOLTAGE_MARGIN_V,
    Known,
    WindowInputs,
    alike,
    is_long,
    own_error,
    sigma_of,
)
from edgesoh.samples import Floats

Life: TypeAlias = Sequence[tuple[Stretch, float]]  # one pack's stretches in time order, each with its ln SoH

_UNITS = 20
_SCHEDULE = Schedule(
    updates=2000,
    batch=64,
    learning_rate=1e-2,
    dropout=0.0,
    weight_decay=0.02,
    momentum=0.8,
    precision="float32",
)
_REHEARSAL = replace(_SCHEDULE, updates=700)
_MOST_REHEARSALS = 3
_WINDOWS, _HELD_WINDOWS = 24000, 150  # in all, and for each held pack and direction
_MOST_STRETCHES = 250  # of one pack
_CURVE_STEP_V, _BLUR_STEPS = 0.01, 5
_WHOLE_SHARE = 0.1  # of the windows
_SIZE_SIGMA, _SHIFT_SIGMA_V = 0.005, 0.004  # how made-up sister packs differ from the real ones
# Left exact, these would name the pack, or give its wear away by its self-heating.
_RATE_SIGMA, _TEMPERATURE_SIGMA_C = 0.03, 4.0
_UNIT = np.array([0.1, 0.25])  # of the two outputs while training, as RMSprop takes steps of a fixed size
_WORN_OUT = math.log(0.6)  # of a pack's best capacity; beyond it, stretches count for less
# What is assumed of level and tilt. It weighs as one held pack, and stands alone with a single log.
_USUAL_BIASES = np.array([0.015, 0.007])
_USUAL_KEPT = 0.7
_EARLY = 3  # long stretches; a new pack's very first are unlike its later ones


def train_window(
    packs: Sequence[Life], seed: int, progress: Callable[[float], None]
) -> tuple[Network, WindowInputs, Report]:
    """Rehearse without some packs to learn how the network errs on a new one, then learn from all."""
    directions = _known_directions([stretch for pack in packs for stretch in pack])
    packs = [[each for each in pack if each[0].direction in directions] for pack in packs]
    packs = [pack for pack in packs if pack]
    log_soh = np.array([label for pack in packs for _, label in pack])
    require_range(log_soh)
    inputs = WindowInputs(float(log_soh.mean()), [float(log_soh.min()), float(log_soh.max())], directions)

    rng, folds = np.random.default_rng(seed), _folds(packs)
    all_updates, updates = len(folds) * _REHEARSAL.updates + _SCHEDULE.updates, 0

    def learn(lives: Sequence[Life], schedule: Schedule) -> Network:
        nonlocal updates
        before, updates = updates, updates + schedule.updates
        rows, targets = _windows(lives, inputs, rng)
        return _fit(
            rows,
            targets,
            schedule,
            rng,
            lambda done: progress((before + done * schedule.updates) / all_updates),
        )

    trials: dict[str, list[_Trial]] = {direction: [] for direction in directions}
    for taught, held in folds:
        rehearsal = learn(taught, _REHEARSAL)
        interpreter = Interpreter(write(quantise(rehearsal), {}))
        for direction in sorted({stretch.direction for life in taught for stretch, _ in life}):
            lives = [[each for each in life if each[0].direction == direction] for life in held]
            trials[direction] += [_try(rehearsal, interpreter, life, inputs, rng) for life in lives if life]
    network = learn(packs, _SCHEDULE)

    calibrated = {
        name: _calibrate(known, [each for each in trials[name] if each.errors.size], len(packs))
        for name, known in directions.items()
    }
    errors = np.vstack([trial.errors_soh for each in trials.values() for trial in each] or [np.empty((0, 3))])
    errors = errors[np.isfinite(errors).all(axis=1)]
    if not errors.size:
        raise ModelError(
            "no held-out window told the capacity; check the labels, and train on packs that were "
            "used alike and have lost more capacity"
        )
    quantised, floating, linear = (100 * np.sqrt(np.mean(errors**2, axis=0))).tolist()
    low, high = np.exp(inputs.log_soh_range).tolist()
    report = Report(len(log_soh), len(errors), low, high, {}, quantised, floating, linear)
    return network, replace(inputs, directions=calibrated), report


def _known_directions(examples: Life) -> dict[str, Known]:
    directions = {}
    for direction in ("charge", "discharge"):
        own = [(stretch, label) for stretch, label in examples if stretch.direction == direction]
        if len(own) < LEAST_EXAMPLES:
            continue
        cell_v = np.array([stretch.cell_v for stretch, _ in own])
        known_c = [stretch.temperature_c for stretch, _ in own if math.isfinite(stretch.temperature_c)]
        range_v = [_usual_range(cell_v.min(axis=1))[0], _usual_range(cell_v.max(axis=1))[1]]
        usual_v, usual = _usual_curve(own, range_v)
        directions[direction] = Known(
            cell_v=range_v,
            rate_c=_usual_range(np.array([stretch.rate_c for stretch, _ in own])),
            temperature_c=_usual_range(np.array(known_c)) if known_c else None,
            usual_v=usual_v,
            usual=usual,
            whole=float(np.quantile([stretch.length / math.exp(label) for stretch, label in own], 0.8)),
        )
    if not directions:
        raise ModelError(
            f"too little to train on: found {len(examples)} steady stretches of known capacity, and "
            f"{LEAST_EXAMPLES} charges or {LEAST_EXAMPLES} discharges are needed; add logs with discharges "
            "from full to empty, check --empty-v and --full-v, or give --labels on the log's own clock"
        )
    return directions


def _usual_curve(examples: Life, range_v: list[float]) -> tuple[list[float], list[float]]:
    """Voltages and charges of a curve with the mean dQ/dV of the stretches that pass each voltage."""
    grid_v = np.arange(
        range_v[0] - VOLTAGE_MARGIN_V, range_v[1] + VOLTAGE_MARGIN_V + _CURVE_STEP_V, _CURVE_STEP_V
    )
    charge, passes = np.zeros((2, len(grid_v) - 1))
    for stretch, _ in examples:
        rising_v = np.sort(stretch.cell_v)
        charge += np.diff(np.interp(grid_v, rising_v, np.linspace(0.0, stretch.length, len(rising_v))))
        passes += np.diff(np.clip(grid_v, rising_v[0], rising_v[-1])) / _CURVE_STEP_V
    passed = np.flatnonzero(passes > 0)
    steps = np.interp(np.arange(len(charge)), passed, charge[passed] / np.maximum(passes[passed], 1))
    # Sharp peaks move from pack to pack, so they are blurred.
    blur = np.hanning(_BLUR_STEPS + 2)[1:-1]
    steps = np.convolve(np.pad(steps, _BLUR_STEPS // 2, mode="edge"), blur / blur.sum(), "valid")
    usual = np.append(0.0, np.cumsum(steps))
    return np.round(grid_v, 4).tolist(), np.round(usual, 6).tolist()


def _usual_range(values: Floats) -> list[float]:
    """A stray stretch or two teach the network nothing of their conditions."""
    ordered = np.sort(values)
    stray = min(2, len(ordered) // LEAST_EXAMPLES)
    return [float(ordered[stray]), float(ordered[-1 - stray])]


def _folds(packs: Sequence[Life]) -> list[tuple[Sequence[Life], Sequence[Life]]]:
    """The packs to learn from and those held out. A single pack holds out every third run of its life."""
    if len(packs) == 1:
        (life,) = packs
        held = [9 * index // len(life) % 3 == 1 for index in range(len(life))]
        parts = [
            [each for each, out in zip(life, held, strict=True) if out == side] for side in (False, True)
        ]
        return [(parts[:1], parts[1:])]
    count = min(len(packs), _MOST_REHEARSALS)
    return [
        ([pack for index, pack in enumerate(packs) if index % count != fold], packs[fold::count])
        for fold in range(count)
    ]


def _draw(stretch: Stretch, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The starts and lengths of random windows."""
    lengths = LEAST_LENGTH * (stretch.length / LEAST_LENGTH) ** rng.random(count)
    lengths[rng.random(count) < _WHOLE_SHARE] = stretch.length
    # Real windows often begin or end with their stretch: at empty, or at full.
    return np.clip(rng.uniform(-0.05, 1.05, count), 0, 1) * (stretch.length - lengths), lengths


def _pick(life: Life, count: int, rng: np.random.Generator) -> Life:
    """Stretches drawn at random, mostly from before the pack wore out."""
    labels = np.array([label for _, label in life])
    weights = np.where(labels - labels.max() < _WORN_OUT, 0.2, 1.0)
    return [life[index] for index in rng.choice(len(life), count, p=weights / weights.sum())]


def _windows(packs: Sequence[Life], inputs: WindowInputs, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Inputs and targets, as many from each pack."""
    rows, targets, count = [], [], max(_WINDOWS // (len(packs) * _MOST_STRETCHES), 1)
    for life in packs:
        for stretch, label in _pick(life, _MOST_STRETCHES, rng):
            log_size, shift_v = rng.normal(0, _SIZE_SIGMA, count), rng.normal(0, _SHIFT_SIGMA_V, count)
            known = inputs.directions[stretch.direction]
            varied = replace(
                stretch,
                rate_c=stretch.rate_c * math.exp(rng.normal(0, _RATE_SIGMA)),
                temperature_c=stretch.temperature_c + rng.normal(0, _TEMPERATURE_SIGMA_C),
            )
            rows.append(known.rows(varied, *_draw(stretch, count, rng), np.exp(log_size), shift_v))
            targets.append(label + log_size - inputs.log_soh_centre)
    return np.vstack(rows), np.concatenate(targets)


def gaussian_loss(outputs: Floats, targets: Floats) -> tuple[float, Floats]:
    """Negative log likelihood, for outputs of a mean and ln(variance), the latter from `SIGMA_CENTRE`.

    The mean's gradient is weighted by the standard deviation and bounded, so that neither easy windows nor
    wrong labels take over.
    """
    sigma = SIGMA_CENTRE / _UNIT[0] * np.exp(np.clip(outputs[:, 1], -7, 7) / 2)
    z = (outputs[:, 0] - targets) / sigma
    bounded = np.clip(z, -3, 3)
    gradient = np.column_stack([bounded, 0.1 * (1 - bounded**2)]) / len(z)
    return float(np.mean(z**2 / 2 + np.log(sigma))), gradient


def _fit(
    rows: Floats,
    targets: Floats,
    schedule: Schedule,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> Network:
    """Ridge regression gives the linear path, and the LSTM learns the rest and the variance."""
    network = Network.initial(STEPS, rows.shape[2], _UNITS, 2, rng)
    network.linear_weights[0], network.linear_bias[0] = ridge(rows.reshape(len(rows), -1), targets, 0.01)
    schedule = replace(schedule, frozen=("linear_weights", "linear_bias"))
    trained = fit(network.scaled(1 / _UNIT), rows, targets / _UNIT[0], gaussian_loss, schedule, rng, progress)
    return trained.scaled(_UNIT)


class _Trial(NamedTuple):
    """The windows of one direction of one held pack that the source would answer."""

    errors: Floats  # in ln SoH
    sigmas: Floats
    own_errors: Floats  # of the same voltages, on the pack's early long stretch
    loadings: Floats  # of level and tilt
    errors_soh: Floats  # of the quantised network, the float one and the linear path


def _try(
    network: Network, interpreter: Interpreter, life: Life, inputs: WindowInputs, rng: np.random.Generator
) -> _Trial:
    known = inputs.directions[life[0][0].direction]
    early = [stretch for stretch, label in life if is_long(known, stretch, label)][:_EARLY]
    long = early[-1] if early else None
    rows, labels, own_errors, loadings = [], [], [], []
    for stretch, label in _pick(life, _HELD_WINDOWS, rng):
        start, length = _draw(stretch, 1, rng)
        ends_v = stretch.voltage_at(np.append(start, start + length))
        rows.append(known.rows(stretch, start, length)[0])
        labels.append(label - inputs.log_soh_centre)
        own_errors.append(
            own_error(known, long, ends_v, interpreter.run) if long and alike(long, stretch) else 0.0
        )
        loadings.append([1.0, known.place(ends_v)])
    batch, targets = np.array(rows), np.array(labels)
    floats, quantised = network.predict(batch), np.array([interpreter.run(each)[0] for each in rows])
    readings = np.column_stack([quantised, floats[:, 0], network.linear(batch)[:, 0]])
    sigmas = sigma_of(floats[:, 1])
    trial = _Trial(
        floats[:, 0] - targets,
        sigmas,
        np.array(own_errors),
        np.array(loadings),
        math.exp(inputs.log_soh_centre) * (np.exp(readings) - np.exp(targets)[:, None]),
    )
    return _Trial(*(column[sigmas <= inputs.most_sigma] for column in trial))


def _scatter(errors: Floats, sigmas: Floats) -> Floats:
    """Errors about their mean, in standard deviations."""
    return (errors - float(np.average(errors, weights=sigmas**-2))) / sigmas


def _calibrate(known: Known, trials: Sequence[_Trial], packs: int) -> Known:
    """Split the held packs' errors into what the pack's own long stretch shows, lasting biases and noise."""
    sisters = packs > 1
    kept, squares, scores = _USUAL_KEPT, [_USUAL_BIASES**2], []
    if sisters and trials:
        own = np.concatenate([_scatter(trial.own_errors, trial.sigmas) for trial in trials])
        errors = np.concatenate([_scatter(trial.errors, trial.sigmas) for trial in trials])
        kept = float(np.clip((own @ errors + 10 * kept) / (own @ own + 10), 0, 1))
    for trial in trials:
        errors, loadings = (
            (trial.errors - kept * trial.own_errors) / trial.sigmas,
            trial.loadings / trial.sigmas[:, None],
        )
        biases = np.linalg.solve(loadings.T @ loadings + np.diag(_USUAL_BIASES**-2.0), loadings.T @ errors)
        scores.append(errors - loadings @ biases)
        if sisters:
            squares.append(biases**2)
    level, tilt = np.sqrt(np.mean(squares, axis=0)).tolist()
    noise = float(np.quantile(np.abs(np.concatenate(scores)), 0.9) / 1.645) if scores else 1.0
    noise = noise if sisters else max(noise, 1.0)
    # The next pack strays further than a few known ones suggest.
    few = math.sqrt((packs + 1) / (packs - 1) if sisters else 3.0)
    return replace(known, kept=kept, noise=few * noise, level=few * level, tilt=few * tilt)
