"""How a voltage curve changes with age, and the fade that a later stretch of it implies."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edgesoh.features.window import Stretch
from edgesoh.samples import Floats

# What a pack usually shows for each unit of fade.
_SHRINKAGE = 0.5  # the share of the fade that shrinks the whole curve; the rest is lost lithium
_OVERPOTENTIAL_V, _BLUR_V = 0.15, 0.06  # the first at 1 C; blur comes as parts of the cell drift apart
# The top of the curve is the cathode's alone, and keeps its shape when lithium is lost.
_LITHIUM_LOST_AT = (0.3, 0.9)  # in full below the first state of charge, and not at all above the second

# The state is the fade, the reference's overpotential, and how this pack departs from the usual: in added
# overpotential, in blur, and in waves that move the loss along the curve and leave its sum as it is.
_FADE, _POLARISATION, _SHIFT, _BLUR, _FIRST_WAVE = range(5)
_WAVES = np.arange(1, 9)
_POLARISATION_V, _POLARISATION_SIGMA_V = 0.12, 0.08  # at 1 C
_SPREAD = np.array([1.0, 0.0, 0.25, 0.05, *[0.5] * len(_WAVES)])  # between packs, for each unit of fade
_FIRST_SIGMA, _MOST_SIGMA = 0.03, 0.2  # in units of fade
_FIRST_COVARIANCE = np.diag((_FIRST_SIGMA * _SPREAD) ** 2)
_KEPT = 0.98  # of a departure, at each fit
_PACE = 0.025  # standard deviation of the fade over one unit of wear
_STEPS = np.array([0.02, 0.02, 0.004, 0.004, *[0.02] * len(_WAVES)])  # wide enough to span a curve's noise
_TRIALS = np.vstack([np.zeros_like(_STEPS), np.diag(_STEPS), -np.diag(_STEPS)])

_BLUR_OFFSETS = np.array([-1.5, -0.6, 0.0, 0.6, 1.5])
_BLUR_WEIGHTS = np.array([0.18, 0.24, 0.16, 0.24, 0.18])

_RESISTANCE_A_DEGREE = 0.025
_LOAD_DOUBT_V = 0.08  # of the shift for each unit of change in load

_SMOOTHING = 0.015  # of the rated capacity, to either side
_BINS, _PASSES = 8, 3
_LEAST_LENGTH = 0.1  # of the rated capacity
_MARGIN_V = 0.01  # from the reference's ends
_SHAPE_NOISE, _SHAPE_ERROR = 0.02, 0.3  # of ln dQ/dV: when new, and for each unit of fade
_SHAPE_REACH = 0.15  # of the rated capacity, over which such errors are alike
_READING_V, _SHIFT_V = 0.0007, 0.004
_UNSETTLED_V, _SETTLING = 0.01, 0.04  # what is left of the step into a stretch, and the charge that ends it
# After a step of the current the voltage is still relaxing, and its extra slope would read as fade.
_SKIPPED = 0.1  # of the rated capacity
_WORST_MISFIT = 16.0  # mean square of the bins' errors, in standard deviations


def load_of(stretch: Stretch) -> float:
    """The rate that would give the same overpotential at 25 C; negative for a discharge."""
    colder = 25.0 - stretch.temperature_c if math.isfinite(stretch.temperature_c) else 0.0
    return stretch.sign * stretch.rate_c * math.exp(_RESISTANCE_A_DEGREE * colder)


def _smoothed(stretch: Stretch, positions: Floats) -> Floats:
    """The mean voltage about each position, over less charge near the stretch's ends."""
    reach = np.minimum(np.minimum(positions, stretch.length - positions), _SMOOTHING)
    about = positions[:, None] + reach[:, None] * np.linspace(-1.0, 1.0, 15)
    return np.asarray(stretch.voltage_at(about).mean(axis=1))


class Fit(NamedTuple):
    """Shares of the reference's capacity."""

    fade: float
    sigma: float


@dataclass(frozen=True, slots=True)
class Curve:
    """A reference, as charge against rising voltage. Charges are shares of the rated capacity."""

    cell_v: Floats
    stored: Floats
    load: float
    losses: Floats  # what goes from below each voltage: a row for a unit of usual fade, then one a wave

    @classmethod
    def of(cls, stretch: Stretch, lowest: float, capacity: float) -> Self:
        """`lowest` is the charge that the pack holds at the stretch's low end."""
        stored = lowest + np.linspace(0.0, stretch.length, len(stretch.cell_v))
        socs = np.linspace(0.0, 1.0, 101)
        below = np.append(0.0, np.cumsum(np.interp(socs[1:], _LITHIUM_LOST_AT, (1.0, 0.0))))
        soc = stored / capacity
        usual = _SHRINKAGE * soc + (1 - _SHRINKAGE) * np.interp(soc, socs, below / below[-1])
        turns = np.pi * _WAVES[:, None]
        losses = capacity * np.vstack([usual, np.sin(turns * soc) / turns])
        return cls(np.sort(_smoothed(stretch, stored - lowest)), stored, load_of(stretch), losses)

    def aged(self, states: Floats, edges_v: Floats, load: float) -> Floats:
        """The charge between successive voltages, for each row of `states`."""
        fade, polarisation_v, shift_v, blur_v = states.T[:_FIRST_WAVE, :, None]
        shifted_v = edges_v - load * (_OVERPOTENTIAL_V * fade + shift_v) - (load - self.load) * polarisation_v
        blurred_v = shifted_v[..., None] + np.maximum(_BLUR_V * fade + blur_v, 0.0)[..., None] * _BLUR_OFFSETS
        lefts = self.stored - np.hstack([fade, states[:, _FIRST_WAVE:]]) @ self.losses
        below = [np.interp(at_v, self.cell_v, left) for at_v, left in zip(blurred_v, lefts, strict=True)]
        return np.maximum(np.diff(np.array(below) @ _BLUR_WEIGHTS), 1e-3)


class Ageing:
    """An iterated Kalman filter on the fade since one reference, and on how the pack departs from the usual.

    One stretch cannot tell those from the fade, but stretches at different voltages can. Comparing the
    charge between voltages, not the voltage along the charge, leaves no starting point to be fitted.
    """

    def __init__(self) -> None:
        self._state = np.zeros(len(_SPREAD))
        self._covariance = _FIRST_COVARIANCE.copy()
        self._state[_POLARISATION] = _POLARISATION_V
        self._covariance[_POLARISATION, _POLARISATION] = _POLARISATION_SIGMA_V**2

    def age(self, wear: float) -> None:
        room = max(_MOST_SIGMA**2 - self._covariance[_FADE, _FADE], 0.0)
        self._covariance[_FADE, _FADE] += min(_PACE**2 * wear, room)

    def fit(self, curve: Curve, stretch: Stretch, *, after_step: bool) -> Fit | None:
        """The fade that `stretch` alone shows, given what is known of the pack; None if it does not fit `curve`."""
        start, length = stretch.between(curve.cell_v[0] + _MARGIN_V, curve.cell_v[-1] - _MARGIN_V)
        if after_step and start < _SKIPPED:
            start, length = _SKIPPED, start + length - _SKIPPED
        if length < _LEAST_LENGTH:
            return None
        positions = (start + np.linspace(0.0, length, _BINS + 1))[:: int(stretch.sign)]
        edges_v = np.sort(_smoothed(stretch, positions))
        load = load_of(stretch)
        noise = self._noise(curve, positions, edges_v, _LOAD_DOUBT_V * (load - curve.load))

        prior, covariance = self._prior()
        state = prior
        for _ in range(_PASSES):
            errors = np.log(curve.aged(state + _TRIALS, edges_v, load) * _BINS / length)
            above, below = errors[1:].reshape(2, len(state), _BINS)
            slopes = (above - below).T / (2 * _STEPS)
            surprise = slopes @ (state - prior) - errors[0]
            spread = slopes @ covariance @ slopes.T
            # A poor fit counts for less. Dropping it would keep just the stretches that agree with the state.
            misfit = max(float(surprise @ np.linalg.solve(spread + noise, surprise)) / _BINS, 1.0)
            inverse = np.linalg.inv(spread + misfit * noise)
            gain = covariance @ slopes.T @ inverse
            state = prior + gain @ surprise
        if misfit > _WORST_MISFIT:
            return None
        covariance = covariance - gain @ slopes @ covariance
        self._state, self._covariance = state, (covariance + covariance.T) / 2

        # The tracker does the averaging, so it gets this stretch's own least-squares fade, not the filter's.
        effect, others = slopes[:, _FADE], slopes[:, 1:]
        weights = np.linalg.solve(misfit * noise + others @ self._covariance[1:, 1:] @ others.T, effect)
        information = max(float(weights @ effect), 1e-9)
        fade = state[_FADE] + weights @ (surprise - slopes @ (state - prior)) / information
        return Fit(float(fade), information**-0.5)

    def _prior(self) -> tuple[Floats, Floats]:
        """Departures grow with the fade. They are slowly forgotten, or the model's errors would pile up in them."""
        kept = np.where(np.arange(len(_SPREAD)) < _SHIFT, 1.0, _KEPT)
        renewed = (1 - kept**2) * _SPREAD**2 * (self._state[_FADE] ** 2 + _FIRST_SIGMA**2)
        return kept * self._state, self._covariance * np.outer(kept, kept) + np.diag(renewed)

    def _noise(self, curve: Curve, positions: Floats, edges_v: Floats, shift_sigma_v: float) -> Floats:
        """The covariance of the bins' errors in ln charge."""
        apart = np.abs(np.subtract.outer(positions[1:], positions[1:]))
        fade_squared = self._state[_FADE] ** 2 + self._covariance[_FADE, _FADE]
        shape = (_SHAPE_NOISE**2 + _SHAPE_ERROR**2 * fade_squared) * np.exp(-apart / _SHAPE_REACH)

        by_edge = np.diff(np.eye(_BINS + 1), axis=0) / np.maximum(np.diff(edges_v), 1e-4)[:, None]
        unsettled = by_edge @ (_UNSETTLED_V * np.exp(-positions / _SETTLING))
        either_side_v = np.array([[-0.005], [0.005]])
        below, above = np.diff(np.interp(edges_v + either_side_v, curve.cell_v, curve.stored)) + 1e-4
        shift = np.log(above / below) / np.ptp(either_side_v) * math.hypot(_SHIFT_V, shift_sigma_v)
        effects = np.column_stack([_READING_V * by_edge, unsettled, shift])
        return np.asarray(shape + effects @ effects.T)
