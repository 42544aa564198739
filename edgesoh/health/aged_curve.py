"""How a voltage curve changes with age, and the fade that a later stretch of it implies."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edgesoh.features.window import Stretch
from edgesoh.samples import Floats

# A pack's habits of ageing: what is usual, how far packs differ, and the least and most that make sense.
_USUAL, _SPREAD, _LEAST, _MOST = np.array(
    [
        (0.0, 0.01, -0.2, 0.7),  # no habit, but the fade itself: a share of the reference's capacity
        (0.3, 0.25, 0.0, 1.2),  # the share of the fade that shrinks the whole curve; the rest is lost lithium
        (0.2, 0.12, 0.0, 0.8),  # added overpotential: volts at 1 C, for each unit of fade
        (0.1, 0.05, 0.0, 0.3),  # blur, as parts of the cell drift apart: volts for each unit of fade
    ]
).T
_STEPS = np.array([0.02, *(0.3 * _SPREAD[1:])])  # for derivatives; wide enough to span a curve's noise
_TRIALS = np.vstack([np.zeros_like(_STEPS), np.diag(_STEPS), -np.diag(_STEPS)])
_BLUR_OFFSETS = np.array([-1.5, -0.6, 0.0, 0.6, 1.5])
_BLUR_WEIGHTS = np.array([0.18, 0.24, 0.16, 0.24, 0.18])
# The top of the curve is the cathode's alone, and keeps its shape when lithium is lost.
_LITHIUM_LOST_AT = (0.3, 0.9)  # in full below the first state of charge, and not at all above the second

_PACE = 0.012  # standard deviation of the fade over one unit of wear
_MOST_FADE_SIGMA = 0.2
_HABIT_KEPT = 0.99  # at each fit: the model's errors repeat, so no number of fits makes a habit certain

_BINS, _PASSES = 8, 3
_LEAST_LENGTH = 0.1  # of the rated capacity
_MARGIN_V = 0.01  # from the reference's ends
_SHAPE_NOISE, _SHAPE_ERROR = 0.02, 0.4  # of ln dQ/dV: when new, and for each unit of fade
_SHAPE_REACH = 0.15  # of the rated capacity, over which such errors are alike
_READING_V, _SHIFT_V = 0.0007, 0.004
_UNSETTLED_V, _SETTLING = 0.01, 0.04  # what is left of the step into a stretch, and the charge that ends it
_WORST_MISFIT = 4.0  # mean square of the bins' errors, in standard deviations


class Fit(NamedTuple):
    """Shares of the reference's capacity."""

    fade: float
    sigma: float


@dataclass(frozen=True, slots=True)
class Curve:
    """A reference, as charge against rising voltage. Charges are shares of the rated capacity."""

    cell_v: Floats
    stored: Floats
    at_risk: Floats  # what would go from below each voltage, if all the lithium were lost

    @classmethod
    def of(cls, stretch: Stretch, lowest: float, capacity: float) -> Self:
        """`lowest` is the charge that the pack holds at the stretch's low end."""
        stored = lowest + np.linspace(0.0, stretch.length, len(stretch.cell_v))
        socs = np.linspace(0.0, 1.0, 101)
        below = np.append(0.0, np.cumsum(np.interp(socs[1:], _LITHIUM_LOST_AT, (1.0, 0.0))))
        at_risk = capacity * np.interp(stored / capacity, socs, below / below[-1])
        return cls(np.sort(stretch.cell_v), stored, at_risk)

    def aged(self, states: Floats, edges_v: Floats, rate_c: float) -> Floats:
        """The charge between successive voltages, for each row of fade and habits. A discharge's rate is negative."""
        fade, shrinkage, overpotential, blur = states.T[..., None]
        shifted_v = edges_v - rate_c * overpotential * fade
        blurred_v = shifted_v[..., None] + (blur * np.maximum(fade, 0.0))[..., None] * _BLUR_OFFSETS
        stored, at_risk = (
            np.maximum(np.diff(np.interp(blurred_v, self.cell_v, each) @ _BLUR_WEIGHTS), 1e-3)
            for each in (self.stored, self.at_risk)
        )
        lost = fade * (shrinkage * stored + (1 - shrinkage) * at_risk)
        return np.asarray(np.maximum(stored - lost, 0.05 * stored))


class Ageing:
    """An iterated Kalman filter on the fade since one reference, and on the pack's habits.

    One stretch cannot tell the habits from the fade, but stretches at different voltages can. Comparing the
    charge between voltages, not the voltage along the charge, leaves no starting point to be fitted.
    """

    def __init__(self) -> None:
        self._state = _USUAL.copy()
        self._covariance = np.diag(_SPREAD**2)

    def age(self, wear: float) -> None:
        self._covariance[0, 0] += max(min(_PACE**2 * wear, _MOST_FADE_SIGMA**2 - self._covariance[0, 0]), 0.0)

    def fit(self, curve: Curve, stretch: Stretch, shift_sigma_v: float) -> Fit | None:
        """The fade that `stretch` alone shows, given the habits so far; None if it does not fit `curve`."""
        start, length = stretch.between(curve.cell_v[0] + _MARGIN_V, curve.cell_v[-1] - _MARGIN_V)
        if length < _LEAST_LENGTH:
            return None
        positions = (start + np.linspace(0.0, length, _BINS + 1))[:: int(stretch.sign)]
        edges_v = np.sort(stretch.voltage_at(positions))
        noise = self._noise(curve, positions, edges_v, shift_sigma_v)

        kept = np.array([1.0, *[_HABIT_KEPT] * (len(_USUAL) - 1)])
        state = prior = _USUAL + kept * (self._state - _USUAL)
        covariance = self._covariance * np.outer(kept, kept) + np.diag((1 - kept**2) * _SPREAD**2)
        for _ in range(_PASSES):
            errors = np.log(
                curve.aged(state + _TRIALS, edges_v, stretch.sign * stretch.rate_c) * _BINS / length
            )
            above, below = errors[1:].reshape(2, len(state), _BINS)
            slopes = (above - below).T / (2 * _STEPS)
            surprise = slopes @ (state - prior) - errors[0]
            inverse = np.linalg.inv(slopes @ covariance @ slopes.T + noise)
            gain = covariance @ slopes.T @ inverse
            state = np.clip(prior + gain @ surprise, _LEAST, _MOST)
        if surprise @ inverse @ surprise > _WORST_MISFIT * _BINS:
            return None
        covariance -= gain @ slopes @ covariance
        self._state, self._covariance = state, (covariance + covariance.T) / 2

        # The tracker does the averaging, so it gets this stretch's own least-squares fade, not the filter's.
        noise += slopes[:, 1:] @ self._covariance[1:, 1:] @ slopes[:, 1:].T
        weights = np.linalg.solve(noise, slopes[:, 0])
        information = max(float(weights @ slopes[:, 0]), 1e-9)
        fade = state[0] + weights @ (surprise - slopes @ (state - prior)) / information
        return Fit(float(fade), information**-0.5)

    def _noise(self, curve: Curve, positions: Floats, edges_v: Floats, shift_sigma_v: float) -> Floats:
        """The covariance of the bins' errors in ln charge."""
        apart = np.abs(np.subtract.outer(positions[1:], positions[1:]))
        fade_squared = self._state[0] ** 2 + self._covariance[0, 0]
        shape = (_SHAPE_NOISE**2 + _SHAPE_ERROR**2 * fade_squared) * np.exp(-apart / _SHAPE_REACH)

        by_edge = np.diff(np.eye(_BINS + 1), axis=0) / np.maximum(np.diff(edges_v), 1e-4)[:, None]
        unsettled = by_edge @ (_UNSETTLED_V * np.exp(-positions / _SETTLING))
        either_side_v = np.array([[-0.005], [0.005]])
        below, above = np.diff(np.interp(edges_v + either_side_v, curve.cell_v, curve.stored)) + 1e-4
        shift = np.log(above / below) / np.ptp(either_side_v) * math.hypot(_SHIFT_V, shift_sigma_v)
        effects = np.column_stack([_READING_V * by_edge, unsettled, shift])
        return np.asarray(shape + effects @ effects.T)
