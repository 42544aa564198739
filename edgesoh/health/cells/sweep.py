"""A charge or discharge as the typical cell's curve, and each cell's distance from it."""

from dataclasses import dataclass

import numpy as np

from edgesoh.phases import Kind, Phase
from edgesoh.samples import Floats

_SETTLING = 0.07  # of the rating. Until then hysteresis moves all cells alike, which would pass for a slope.
_BIN, _FEWEST_BINS, _MOST_BINS, _FEWEST_SLOPED = 0.015, 6, 64, 2
_TAPERED = 0.8  # of a charge's usual current
_LAG_S = 150.0
_DROP_PRIOR, _DROP_SIGMA = np.array([1.0, 0.6]), 0.5  # prompt and lagging, in step resistances
_DROP_LEFT = 0.1  # of a change in the drop, after its correction
_ROUGHNESS_V = 0.002
_FLATTEST_V = 0.08
_PLATEAU_V = (
    0.25  # for the whole capacity. On a flatter curve, hysteresis and channel errors outweigh a lead.
)


@dataclass(frozen=True, slots=True)
class Sweep:
    """Means over bins of charge, in rising order."""

    charge: Floats  # since the phase's start, over the rated capacity
    curve_v: Floats  # the typical cell, as if the current were steady
    slope_v: Floats  # of `curve_v`, for a unit of `charge`
    slope_error_v: Floats  # what a changing current may have put into that
    drop_v: Floats  # over the typical cell's resistance
    apart_v: Floats  # a row a cell: how far it is above the typical cell

    @property
    def drop_as_charge(self) -> float:
        """The charge that moves the flat part of the curve as much as the load does."""
        flat_v = max(float(np.sort(self.slope_v)[len(self.slope_v) // 4]), _FLATTEST_V)
        return float(np.abs(self.drop_v).mean()) / flat_v


def sweep_of(phase: Phase, rated_ah: float, cell_ohm: float) -> Sweep | None:
    """None if the phase is too short to show a curve, or never leaves a plateau."""
    if phase.kind is Kind.REST:
        return None
    charge = (phase.charge_ah - phase.charge_ah[0]) / rated_ah
    progress = phase.kind.value * charge
    usable = (progress >= _SETTLING) & np.isfinite(phase.cell_voltages_v).all(axis=1)
    if phase.kind is Kind.CHARGE and usable.any():
        # While a charger holds the voltage, the curve is flat whatever the cells do.
        usual_a = np.average(phase.current_a, weights=np.abs(phase.current_a))
        usable &= np.maximum.accumulate(phase.current_a[::-1])[::-1] >= _TAPERED * usual_a
    charge = charge[usable]
    if not charge.size or (count := min(int(np.ptp(charge) / _BIN), _MOST_BINS)) < _FEWEST_BINS:
        return None
    bins = np.minimum(((charge - charge.min()) / np.ptp(charge) * count).astype(int), count - 1)
    members = bins == np.unique(bins)[:, None]
    if len(members) < _FEWEST_BINS:
        return None
    averaging = members / members.sum(axis=1, keepdims=True)

    charge, cells_v = averaging @ charge, averaging @ phase.cell_voltages_v[usable]
    drops_v = cell_ohm * averaging @ np.column_stack([phase.current_a, _lagged_a(phase)])[usable]
    typical_v = typical(cells_v)
    drop_v = drops_v @ _drop_factors(typical_v, drops_v)
    curve_v = typical_v - drop_v
    unrest_v = np.abs(np.diff(drop_v, prepend=drop_v[0])) + np.abs(np.diff(drop_v, append=drop_v[-1]))
    slope_v = np.maximum(np.gradient(curve_v, charge), 0)
    slope_error_v = _DROP_LEFT * unrest_v / np.gradient(charge)
    if np.count_nonzero(slope_v - 3 * slope_error_v > _PLATEAU_V) < _FEWEST_SLOPED:
        return None
    return Sweep(
        charge=charge,
        curve_v=curve_v,
        slope_v=slope_v,
        slope_error_v=slope_error_v,
        drop_v=drops_v @ _DROP_PRIOR,
        apart_v=cells_v.T - typical_v,
    )


def typical(values: Floats) -> Floats:
    """The mean of the middle half along the last axis: as deaf to odd cells as the median, but smoother."""
    count = values.shape[-1]
    outer = (count + 1) // 4
    return np.asarray(np.sort(values)[..., outer : count - outer].mean(axis=-1))


def _lagged_a(phase: Phase) -> Floats:
    lagged_a = [0.0]
    kept = np.exp(-np.diff(phase.time_s) / _LAG_S)
    for share, current_a in zip(kept.tolist(), phase.current_a[1:].tolist(), strict=True):
        lagged_a.append(current_a + share * (lagged_a[-1] - current_a))
    return np.array(lagged_a)


def _drop_factors(typical_v: Floats, drops_v: Floats) -> Floats:
    """How much of each drop to take away so as to leave the smoothest curve. Its knees count for little."""
    bends_v, causes_v = np.diff(typical_v, 2), np.diff(drops_v, 2, axis=0)
    factors = _DROP_PRIOR
    for _ in range(2):
        weighted = causes_v.T / (_ROUGHNESS_V**2 + (bends_v - causes_v @ factors) ** 2)
        information = weighted @ causes_v + np.eye(2) / _DROP_SIGMA**2
        factors = np.linalg.solve(information, weighted @ bends_v + _DROP_PRIOR / _DROP_SIGMA**2)
    return np.asarray(factors)
