"""Training of a `cycle` model from labelled whole discharges."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgesoh.errors import ModelError
from edgesoh.features.curve import Curve
from edgesoh.features.discharge import NAMES, features, logarithms, tvc_range_v
from edgesoh.health.lstm.cycle import CycleInputs, sequence
from edgesoh.health.lstm.export import quantise
from edgesoh.health.lstm.flatbuffer import write
from edgesoh.health.lstm.model import Report
from edgesoh.health.lstm.network import Network
from edgesoh.health.lstm.regression import covariance_with_gaps, pearson, ridge
from edgesoh.health.lstm.runtime import Interpreter
from edgesoh.health.lstm.trainer import Schedule, fit, squared_error
from edgesoh.samples import Floats

LEAST_EXAMPLES = 12
_LEAST_RANGE = 0.02  # of ln SoH among the labels
_LEAST_CORRELATION = 0.8
_STEPS, _UNITS = 4, 16
_SCHEDULE = Schedule(updates=400, weight_decay=0.5, frozen=("linear_weights", "linear_bias"))
_PENALTIES = np.logspace(-4, 0, 9)
_LOG_SOH_PER_INPUT = 0.1  # at least; the graph's +-16 then reaches a fifth of the labels' mean
_LEAST_SIGMA = 0.005  # the labels' own error, which a rehearsal against them cannot show
_LEAST_DRIFT = 0.02


def train_cycle(
    packs: Sequence[Sequence[tuple[Curve, float]]],
    seed: int,
    progress: Callable[[float], None],
    family: str = "",
) -> tuple[Network, CycleInputs, Report]:
    """Learn from each pack's discharges, in time order, each with its SoH or NaN.

    With a `family`, only features whose names begin with it are chosen, and at least its best one.
    """
    labelled = [(curve, soh) for pack in packs for curve, soh in pack if soh > 0]
    log_soh = np.log([soh for _, soh in labelled])
    _require_enough(log_soh, found=sum(map(len, packs)))
    inputs, correlations = _choose_inputs([curve for curve, _ in labelled], log_soh, family)
    sequences = np.array([each for pack in packs for each in _labelled_sequences(pack, inputs)])
    targets = log_soh - inputs.log_soh_centre

    # Rehearse what the model will meet: packs more worn than any it has seen.
    rng, held = np.random.default_rng(seed), _most_worn(targets)
    rehearsal = _fit(sequences[~held], targets[~held], rng, lambda done: progress(done / 2))
    network = _fit(sequences, targets, rng, lambda done: progress((1 + done) / 2))

    interpreter = Interpreter(write(quantise(rehearsal), {}))
    floats = rehearsal.predict(sequences[held])[:, 0]
    quantised = np.array([interpreter.run(each)[0] for each in sequences[held]])
    answered = np.isfinite(quantised)
    if not answered.any():
        raise ModelError(
            "the most worn discharges are unlike all the others; check the logs and their labels"
        )

    def rmse(outputs: Floats) -> float:
        return 100 * _rms((np.exp(outputs + inputs.log_soh_centre) - np.exp(log_soh[held]))[answered])

    report = Report(
        examples=len(labelled),
        held_out=int(answered.sum()),
        soh_low=float(np.exp(log_soh.min())),
        soh_high=float(np.exp(log_soh.max())),
        features=correlations,
        quantised_rmse=rmse(quantised),
        float_rmse=rmse(floats),
        linear_rmse=rmse(rehearsal.linear(sequences[held])[:, 0]),
    )
    held_error = _rms(floats - targets[held])
    inputs = replace(
        inputs,
        weights=network.linear_weights[0, -network.inputs :].tolist(),
        sigma=float(
            np.hypot(_LEAST_SIGMA, max(held_error, _rms(network.predict(sequences)[:, 0] - targets)))
        ),
        drift=max(_LEAST_DRIFT, held_error / max(_rms(targets[held] - targets[~held].min()), _LEAST_RANGE)),
    )
    return network, inputs, report


def _require_enough(log_soh: Floats, found: int) -> None:
    if len(log_soh) < LEAST_EXAMPLES <= found:
        raise ModelError(
            f"too little to train on: only {len(log_soh)} of {found} whole discharges have a label, and "
            f"{LEAST_EXAMPLES} are needed; give labels that span the log, on the log's own clock"
        )
    if len(log_soh) < LEAST_EXAMPLES:
        raise ModelError(
            f"too little to train on: found {found} of the {LEAST_EXAMPLES} discharges needed, from full to "
            "empty at a steady current; add logs, or check --empty-v and --full-v"
        )
    require_range(log_soh)


def require_range(log_soh: Floats) -> None:
    if np.ptp(log_soh) < _LEAST_RANGE:
        raise ModelError(
            f"too little to train on: capacity varies by {np.ptp(log_soh):.1%}, and {_LEAST_RANGE:.0%} is "
            "needed; add logs of more worn packs"
        )


def _choose_inputs(
    curves: Sequence[Curve], log_soh: Floats, family: str
) -> tuple[CycleInputs, dict[str, float]]:
    """The features that follow SoH, and their scaling. The weights and errors are still to be learnt."""
    tvc_v = tvc_range_v(curves)
    table = np.array([logarithms(features(curve, tvc_v)) for curve in curves])
    correlations = pearson(table, log_soh) * [name.startswith(family) for name in NAMES]
    least = min(_LEAST_CORRELATION, np.abs(correlations).max()) if family else _LEAST_CORRELATION
    chosen = np.flatnonzero(np.abs(correlations) >= least)
    if not chosen.size:
        raise ModelError(
            f"no feature follows the capacity (best correlation {np.abs(correlations).max():.2f}, "
            f"{_LEAST_CORRELATION} needed); check that each labels file belongs to its log"
        )
    table = table[:, chosen]
    centre = np.nanmean(table, axis=0)
    spread = np.nanstd(table, axis=0) * max(1.0, _LOG_SOH_PER_INPUT / float(np.std(log_soh)))
    rates_c = [curve.rate_c for curve in curves]
    means_c = [float(np.mean(curve.temperature_c)) for curve in curves if np.isfinite(curve.temperature_c[0])]
    inputs = CycleInputs(
        steps=_STEPS,
        features=[NAMES[k] for k in chosen],
        tvc_v=list(tvc_v),
        centre=centre.tolist(),
        spread=spread.tolist(),
        covariance=covariance_with_gaps((table - centre) / spread).tolist(),
        weights=[0.0] * len(chosen),
        log_soh_centre=float(log_soh.mean()),
        log_soh_range=[float(log_soh.min()), float(log_soh.max())],
        rate_c=[min(rates_c), max(rates_c)],
        temperature_c=[min(means_c), max(means_c)] if means_c else None,
        sigma=_LEAST_SIGMA,
        drift=_LEAST_DRIFT,
    )
    return inputs, {NAMES[k]: float(correlations[k]) for k in chosen}


def _labelled_sequences(pack: Sequence[tuple[Curve, float]], inputs: CycleInputs) -> list[Floats]:
    rows, sequences = [], []
    for curve, soh in pack:
        rows.append(inputs.row(curve)[0])
        if soh > 0:
            sequences.append(sequence(rows, inputs.steps))
    return sequences


def _fit(
    sequences: Floats, targets: Floats, rng: np.random.Generator, progress: Callable[[float], None]
) -> Network:
    """Ridge regression on the latest discharge gives the linear path, and the LSTM learns the rest."""
    latest, held = sequences[:, -1], _most_worn(targets)

    def error_when_extrapolating(penalty: float) -> float:
        weights, intercept = ridge(latest[~held], targets[~held], penalty)
        return _rms(latest[held] @ weights + intercept - targets[held])

    weights, intercept = ridge(latest, targets, min(_PENALTIES, key=error_when_extrapolating))
    network = Network.initial(_STEPS, len(weights), _UNITS, 1, rng)
    network.linear_weights[0, -len(weights) :], network.linear_bias[0] = weights, intercept
    # RMSprop takes steps of a fixed size, so the residual is brought to a size of one.
    unit = max(_rms(latest @ weights + intercept - targets), 1e-5)
    trained = fit(
        network.scaled(1 / unit), sequences, targets[:, None] / unit, squared_error, _SCHEDULE, rng, progress
    )
    return trained.scaled(unit)


def _most_worn(targets: Floats) -> NDArray[np.bool_]:
    """The quarter with the least capacity."""
    return np.argsort(np.argsort(targets, kind="stable")) < len(targets) // 4


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
