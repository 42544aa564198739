"""Combines the sources' evidence into one state of health with an interval. docs/estimates.md explains it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgesoh.health.mixture import Mixture
from edgesoh.health.source import Evidence
from edgesoh.kernels.mixture import Ageing, Beliefs

_SOH, _TREND, _FIRST_BIAS = range(3)

# Wear is counted in equivalent full cycles, plus so many for each day.
_WEAR_A_DAY, _WEAR_AN_UNSEEN_DAY = 0.1, 0.5

# Packs age at very different paces, so one filter runs for each and the evidence decides between them.
# A pace is the standard deviation of the change in SoH for one unit of wear.
_PACES = np.array([0.0004, 0.0012, 0.0035, 0.009])
_PACE_PRIOR = np.array([0.3, 0.3, 0.3, 0.1])
_PACE_MEMORY = 500.0  # wear after which the evidence for a pace has faded, in favour of the paces beside it
_NEXT_PACE = 0.25 * (np.eye(4, k=1) + np.eye(4, k=-1) + np.diag([3, 2, 2, 3]))
_TREND_SIGMAS = 0.7 * _PACES
_TREND_MEMORY = 400.0
_BIAS_MEMORY = 0.25  # loss of SoH after which a bias is a new one
_AGEING = Ageing(
    _PACES,
    _TREND_SIGMAS,
    _NEXT_PACE,
    trend_memory=_TREND_MEMORY,
    pace_memory=_PACE_MEMORY,
    bias_memory=_BIAS_MEMORY,
)

_OUTLIER_CHANCE, _OUTLIER_SPAN = 0.03, 0.5  # an outlier falls anywhere in a span of SoH, and says nothing
_JUMP_CHANCE, _JUMP_SIGMA = 0.002, 0.12
_FIRST_DOUBT = 0.03  # the chance that what is known so far is simply wrong, over the number of updates
_GAIN_SIGMA = 0.003  # of the current sensor, which every source relies on and none can check
_LEVELS = (0.05, 0.5, 0.95)


class Belief(NamedTuple):
    low: float
    soh: float
    high: float


@dataclass(frozen=True, slots=True)
class Wear:
    """What a pack has been through since some earlier moment."""

    cycles: float = 0.0
    days: float = 0.0
    unseen_days: float = 0.0  # in gaps, where it may have been used


class Tracker:
    """Kalman filters on SoH, its trend and the sources' biases.

    Each pace has a leading belief and a rival, in which the capacity has jumped. One surprising offer is more
    likely an outlier and only widens the interval; a second that agrees with it makes the rival the leader.
    """

    def __init__(self, rated_ah: float) -> None:
        self._rated_ah = rated_ah
        self._beliefs: Mixture | None = None  # (leader or rival, pace)
        self._biases: dict[str, int] = {}  # where each is in the state
        self._wear = self._trend_wear = 0.0  # since the last evidence
        self._updates = 0
        self._shares: dict[str, float] = {}

    @property
    def rests_on(self) -> dict[str, float]:
        """Each source's share in the estimate."""
        return dict(self._shares)

    def age(self, wear: Wear) -> None:
        self._wear, self._trend_wear = self._wear_after(wear)

    def belief(self, later: Wear = Wear()) -> Belief | None:
        """The median and 90 % interval, after `later` has been added to the wear so far."""
        if self._beliefs is None:
            return None
        beliefs = self._beliefs.working_copy()
        beliefs.age(_AGEING, *self._wear_after(later))
        return Belief(*(max(each, 0.0) for each in beliefs.quantiles(_LEVELS, _GAIN_SIGMA**2)))

    def update(self, evidence: Mapping[str, Evidence]) -> None:
        """Take what the sources offered for one phase."""
        offers = sorted(evidence.items(), key=lambda item: item[1].sigma_ah)
        surest_soh = offers[0][1].capacity_ah / self._rated_ah
        biases = [name for _, offer in offers for name in offer.biases_ah]
        beliefs = self._with_biases(self._beliefs or _unknown(surest_soh), biases).working_copy()
        if self._beliefs is not None:
            beliefs.age(_AGEING, self._wear, self._trend_wear)
        self._wear = self._trend_wear = 0.0
        self._updates += 1

        beliefs.branch(surest_soh, _JUMP_SIGMA, _JUMP_CHANCE + _FIRST_DOUBT / self._updates)
        for name, offer in offers:
            # Offers for one phase share its samples: together they count about as much as the surest alone.
            overlap = sum(min(1.0, (offer.sigma_ah / other.sigma_ah) ** 2) for _, other in offers)
            self._hear(beliefs, name, offer, overlap)
        beliefs.settle()
        self._beliefs = Mixture(*beliefs.arrays())

    def forget(self, source: str) -> None:
        """Drop the biases that are named after `source`, which has been replaced. The health stays as it is."""
        kept = {name: place for name, place in self._biases.items() if name.split()[0] != source}
        if self._beliefs is not None:
            places, beliefs = [_SOH, _TREND, *kept.values()], self._beliefs
            covariance = beliefs.covariance.take(places, axis=-1).take(places, axis=-2)
            self._beliefs = Mixture(beliefs.weight, beliefs.mean.take(places, axis=-1), covariance)
        self._biases = {name: place for place, name in enumerate(kept, _FIRST_BIAS)}

    def _hear(self, beliefs: Beliefs, name: str, offer: Evidence, overlap: float) -> None:
        reads = [0.0] * (_FIRST_BIAS + len(self._biases))
        reads[_SOH] = 1.0
        for bias, size_ah in offer.biases_ah.items():
            reads[self._biases[bias]] = size_ah / self._rated_ah
        soh, variance = offer.capacity_ah / self._rated_ah, overlap * (offer.sigma_ah / self._rated_ah) ** 2
        # The first offer is no outlier, as there is nothing to compare it to.
        outlier_density = _OUTLIER_CHANCE / _OUTLIER_SPAN if self._shares else 0.0
        gain = beliefs.hear(reads, soh, variance, 1 - _OUTLIER_CHANCE, outlier_density)
        gain = gain if self._shares else 1.0
        self._shares = {source: share * (1 - gain) for source, share in self._shares.items()}
        self._shares[name] = self._shares.get(name, 0.0) + gain

    def _wear_after(self, more: Wear) -> tuple[float, float]:
        """All the wear since the last evidence, and the part over which the trend is believed to go on."""
        seen = more.cycles + _WEAR_A_DAY * more.days
        unseen = _WEAR_AN_UNSEEN_DAY * more.unseen_days
        return self._wear + seen + unseen, self._trend_wear + seen + min(unseen, 1.0)

    def _with_biases(self, beliefs: Mixture, names: list[str]) -> Mixture:
        for name in names:
            if name not in self._biases:
                self._biases[name] = _FIRST_BIAS + len(self._biases)
                covariance = np.pad(beliefs.covariance, ((0, 0), (0, 0), (0, 1), (0, 1)))
                covariance[..., -1, -1] = 1.0
                beliefs = Mixture(beliefs.weight, np.pad(beliefs.mean, ((0, 0), (0, 0), (0, 1))), covariance)
        return beliefs


def _unknown(soh: float) -> Mixture:
    paces = len(_PACES)
    covariance = np.zeros((2, paces, _FIRST_BIAS, _FIRST_BIAS))
    covariance[..., _SOH, _SOH], covariance[..., _TREND, _TREND] = 1.0, _TREND_SIGMAS**2
    return Mixture(np.array([_PACE_PRIOR, np.zeros(paces)]), np.tile([soh, 0.0], (2, paces, 1)), covariance)
