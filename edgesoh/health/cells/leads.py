"""How far each cell is ahead of the typical cell, and how that changes as the pack charges.

A cell that is out of balance keeps its lead. A weak cell gains on the others in a charge and loses in a
discharge. Charge is a share of the rated capacity throughout.
"""

import numpy as np

from edgesoh.health.cells.sweep import Sweep, typical
from edgesoh.samples import Floats

# A cell's state. GAIN is the lead won for a unit of charge. The rest move its voltage but not its charge: the
# error of its channel, a drift of that with the state of charge, and its excess resistance.
_LEAD, _GAIN, _OFFSET, _TILT, _EXCESS = range(5)
_PRIOR_SIGMAS = np.array([0.08, 0.08, 0.005, 0.005, 0.3])
_WANDER_A_CYCLE = np.array([0.005, 0.004, 0.0007, 0.0003, 0.02])
_WANDER_A_DAY = np.array([0.004, 0.0005, 0.0005, 0.0, 0.005])
_BALANCING = 0.01  # of the lead, whenever the pack is full
_STEP_SIGMA, _STEP_SHARE = 0.1, 0.3
_UNSEEN_CHARGE = 0.4  # in a gap

# The error of one bin. Neighbours err alike, so these are well above a sensor's noise.
_NOISE_V, _NOISE_SHARE, _NOISE_CHARGE = 0.0015, 0.15, 0.004
_GAIN_RANGE, _LONGEST_STEP = (-0.5, 4.0), 0.06
_PASSES, _SETTLED = 6, 0.001


class Leads:
    """An iterated Kalman filter for each cell, all run at once."""

    def __init__(self, series: int) -> None:
        self._state = np.zeros((series, len(_PRIOR_SIGMAS)))
        self._covariance = np.tile(np.diag(_PRIOR_SIGMAS**2), (series, 1, 1))

    def after(self, charge: float) -> tuple[Floats, Floats]:
        """Each cell's lead after that much more charge, and its standard deviation."""
        return self._read(np.array([1.0, charge]))

    def gains(self) -> tuple[Floats, Floats]:
        """The typical capacity over each cell's, less one; and its standard deviation."""
        return self._read(np.array([0.0, 1.0]))

    def excess_resistances(self) -> Floats:
        """Under a lasting load, as a share of the typical cell's resistance."""
        return self._state[:, _EXCESS].copy()

    def hear_steps(self, excess: Floats) -> None:
        """Take the excess resistances that current steps show, which are only the prompt part."""
        cross = self._covariance[:, _EXCESS]
        total = cross[:, _EXCESS] + _STEP_SIGMA**2 + (_STEP_SHARE * excess) ** 2
        self._state += cross * ((excess - self._state[:, _EXCESS]) / total)[:, None]
        self._covariance -= cross[:, :, None] * cross[:, None] / total[:, None, None]

    def move(self, charge: float, days: float, *, balanced: bool) -> None:
        step = np.eye(len(_PRIOR_SIGMAS))
        step[_LEAD, _GAIN] = step[_OFFSET, _TILT] = charge
        wander = _WANDER_A_CYCLE**2 * abs(charge) / 2 + _WANDER_A_DAY**2 * days
        wander[_LEAD] += balanced * _BALANCING**2
        self._state = self._state @ step.T
        self._covariance = step @ self._covariance @ step.T + np.diag(wander)
        self._bound()

    def lose_place(self) -> None:
        """An unknown charge has passed."""
        for level, rate in ((_LEAD, _GAIN), (_OFFSET, _TILT)):
            square = self._state[:, rate] ** 2 + self._covariance[:, rate, rate]
            self._covariance[:, level, level] += _UNSEEN_CHARGE**2 * square

    def update(self, sweep: Sweep) -> None:
        """Fit each cell's voltage as the typical curve, shifted and stretched. Call it before `move`."""
        charge, prior = sweep.charge, self._state
        apart_v = sweep.apart_v
        reads = np.ones((*apart_v.shape, len(_PRIOR_SIGMAS)))
        reads[..., _EXCESS], reads[..., _TILT] = sweep.drop_v, charge
        prior_information = np.linalg.inv(self._covariance)
        state = prior
        for _ in range(_PASSES):
            lead = state[:, _LEAD, None] + state[:, _GAIN, None] * charge
            place = charge + lead
            shift_v = np.interp(place, charge, sweep.curve_v) - sweep.curve_v
            slope_v = np.interp(place, charge, sweep.slope_v)
            doubt_v = np.maximum(np.interp(place, charge, sweep.slope_error_v), sweep.slope_error_v)
            other_v = apart_v - state[:, _OFFSET:] @ reads[0, :, _OFFSET:].T
            miss_v = other_v - shift_v
            variance = (
                _NOISE_V**2
                + (_NOISE_SHARE * other_v) ** 2
                + (_NOISE_CHARGE * slope_v) ** 2
                + (_PRIOR_SIGMAS[_LEAD] * doubt_v) ** 2
            )
            # Beyond the stretch that the typical cell has covered, there is nothing to compare with.
            weight = ((place >= charge[0]) & (place <= charge[-1])) / (variance + miss_v**2 / 9)
            reads[..., _LEAD], reads[..., _GAIN] = slope_v, slope_v * charge
            weighted = reads.transpose(0, 2, 1) * weight[:, None]
            information = prior_information + weighted @ reads
            pull = weighted @ miss_v[..., None] + prior_information @ (prior - state)[..., None]
            step = np.linalg.solve(information, pull)[..., 0]
            reach = np.abs(step[:, _LEAD, None] + step[:, _GAIN, None] * charge[[0, -1]]).max(axis=1)
            state = state + step / np.maximum(reach / _LONGEST_STEP, 1)[:, None]
            if reach.max() < _SETTLED:
                break
        state[:, _GAIN] = np.clip(state[:, _GAIN], *_GAIN_RANGE)
        covariance = np.linalg.inv(information)
        self._state, self._covariance = state, (covariance + covariance.transpose(0, 2, 1)) / 2

    def _read(self, reads: Floats) -> tuple[Floats, Floats]:
        values = self._state[:, :_OFFSET] @ reads
        return values - typical(values), np.sqrt(self._covariance[:, :_OFFSET, :_OFFSET] @ reads @ reads)

    def _bound(self) -> None:
        """However long no evidence comes, know no less than at the start, or a fit would run wild."""
        sigmas = np.sqrt(self._covariance.diagonal(axis1=1, axis2=2))
        kept = np.minimum(2 * _PRIOR_SIGMAS / sigmas, 1)
        self._covariance *= kept[:, :, None] * kept[:, None, :]
