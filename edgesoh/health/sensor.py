"""Learns the current sensor's faults: between two full states, the true net charge is zero."""

import math
from operator import sub
from typing import NamedTuple

import numpy as np

from edgesoh.health.full import Full, full_in
from edgesoh.kernels.mixture import update_one
from edgesoh.kernels.points import rises
from edgesoh.pack import Pack
from edgesoh.phases import Phase

_OFFSET, _HIDDEN, _LOSS = range(3)
_CURRENT_SIGMAS_C = (0.001, 0.002)
# The share of a charge that is not stored, and the doubt about it. For lithium it is mostly an uneven gain.
_LITHIUM_LOSS, _LEAD_ACID_LOSS = (0.0, 0.005), (0.07, 0.06)
_UNSTEADY = (0.1, 0.3, 0.5)  # how much each fault varies from one span to the next
_COUNT_NOISE = 0.003  # of the charge put in
_MEMORY_DAYS = 2000.0
_LEAST_HOURS, _LEAST_DEPTH = 2.0, 0.1
_SURPRISING = 3.0
_COUNTER_GAIN_SIGMA = 0.01  # against the current; the gateway refuses a counter at twice this
_UNSEEN_CHARGE_C = 0.1  # the mean rate at which a hole may hide a charge that was drawn again


class Mark(NamedTuple):
    """Running totals at one instant, as the sensor read them. Two marks compare across a hole, but not a gap."""

    time_s: float
    charge_ah: float
    zero_s: float
    charged_ah: float
    unseen_ah: float = 0.0  # the doubt that holes have added


class CurrentSensor:
    """A Kalman filter on the offset, the current hidden in the dead band, and the loss of charge."""

    def __init__(self, pack: Pack) -> None:
        self._pack = pack
        loss, loss_sigma = _LEAD_ACID_LOSS if pack.chemistry == "lead-acid" else _LITHIUM_LOSS
        self._faults = np.array([0.0, 0.0, loss])
        self._doubt = np.diag(np.square([*(pack.rated_ah * np.array(_CURRENT_SIGMAS_C)), loss_sigma]))
        self._covariance = self._doubt.copy()
        self._charged_ah = np.zeros(1)  # at each point of the latest phase
        self.unseen_ah = 0.0  # as in a mark, up to the latest phase
        self._full: tuple[Mark, Full] | None = None
        self._last_surprise = 0.0

    @property
    def offset_a(self) -> float:
        """How much too high the sensor reads, outside its dead band."""
        return float(self._faults[_OFFSET])

    def mark(self, phase: Phase, point: int) -> Mark:
        """At a point of the latest phase."""
        return Mark(
            phase.time_s.item(point),
            phase.charge_ah.item(point),
            phase.zero_s.item(point),
            self._charged_ah.item(point),
            self.unseen_ah,
        )

    def between(self, earlier: Mark, later: Mark) -> tuple[float, float]:
        """The charge stored between two marks, and its standard deviation."""
        seconds, read_ah, zero_s, charged_ah, unseen_ah = map(sub, later, earlier)
        return self.true_ah(read_ah, seconds, zero_s, charged_ah, unseen_ah)

    def true_ah(
        self, read_ah: float, seconds: float, zero_s: float, charged_ah: float = 0.0, unseen_ah: float = 0.0
    ) -> tuple[float, float]:
        """The charge really stored while the sensor integrated to `read_ah`, and its standard deviation."""
        # Anchors ask this many times a phase, and plain floats are far quicker than arrays of three.
        reads = x, y, z = _reads(seconds, zero_s, charged_ah)
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self._covariance.tolist()
        offset_a, hidden_a, loss = self._faults.tolist()
        variance = (
            (x * xx + y * yx + z * zx) * x + (x * xy + y * yy + z * zy) * y + (x * xz + y * yz + z * zz) * z
        )
        false_ah = x * offset_a + y * hidden_a + z * loss
        return read_ah - false_ah, math.sqrt(variance + self._noise(*reads) + unseen_ah**2)

    def observe(self, phase: Phase) -> None:
        self._charged_ah = rises(phase.charge_ah, self._charged_ah[-1])
        if hole := phase.hole:
            self._charged_ah += max(hole.net_ah, 0.0)
            hidden_ah = _UNSEEN_CHARGE_C * self._pack.rated_ah * hole.duration_s / 3600
            loss = math.hypot(self._faults[_LOSS], math.sqrt(self._covariance[_LOSS, _LOSS]))
            self.unseen_ah += math.hypot(_COUNTER_GAIN_SIGMA * hole.net_ah, loss * hidden_ah)
        if phase.after_gap:  # a hole teaches nothing about the sensor
            self._full = None
        if full := full_in(phase, self._pack):
            mark = self.mark(phase, full.point)
            if self._full and self._tells(self._full[0], mark):
                self._learn(*self._full, mark, full)
            self._full = mark, full

    def _tells(self, earlier: Mark, later: Mark) -> bool:
        # A full lead-acid battery goes on taking charge, which cannot be told from an offset.
        drawn_ah = later.charged_ah - earlier.charged_ah - (later.charge_ah - earlier.charge_ah)
        floating = self._pack.chemistry == "lead-acid" and drawn_ah < _LEAST_DEPTH * self._pack.rated_ah
        return later.time_s - earlier.time_s >= 3600 * _LEAST_HOURS and not floating

    def _learn(self, earlier: Mark, was: Full, later: Mark, now: Full) -> None:
        seconds, read_ah, zero_s, charged_ah, _ = map(sub, later, earlier)
        rated_ah, reads = self._pack.rated_ah, np.array(_reads(seconds, zero_s, charged_ah))
        self._covariance += self._doubt * min(seconds / 86400 / _MEMORY_DAYS, 1.0)
        false_ah = read_ah - (was.depth - now.depth) * rated_ah
        surprise = false_ah - float(reads.dot(self._faults))
        noise = self._noise(*reads.tolist()) + (was.sigma**2 + now.sigma**2) * rated_ah**2
        score = surprise / math.sqrt(reads.dot(self._covariance).dot(reads) + noise)
        # One wild span is a false full. Two alike mean that the sensor is worse than thought, or has changed.
        repeated, self._last_surprise = score * self._last_surprise > _SURPRISING**2, score
        if abs(score) > _SURPRISING:
            if not repeated:
                return
            self._covariance += self._doubt * surprise**2 / (reads @ self._doubt @ reads)
        update_one(self._faults, self._covariance, reads, false_ah, noise, math.inf)

    def _noise(self, live_h: float, dead_h: float, charged_ah: float) -> float:
        offset_a, hidden_a, loss = self._faults.tolist()
        variance: float = (
            (_UNSTEADY[_OFFSET] * live_h * offset_a) ** 2
            + (_UNSTEADY[_HIDDEN] * dead_h * hidden_a) ** 2
            + (_UNSTEADY[_LOSS] * charged_ah * loss) ** 2
        )
        return variance + (_COUNT_NOISE * charged_ah) ** 2


def _reads(seconds: float, zero_s: float, charged_ah: float) -> tuple[float, float, float]:
    """How many Ah too many are counted for one unit of each fault."""
    return (seconds - zero_s) / 3600, -zero_s / 3600, charged_ah
