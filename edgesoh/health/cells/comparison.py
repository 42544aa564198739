"""Follows the cells of one pack from phase to phase."""

import math

import numpy as np

from edgesoh.health.cells.leads import Leads
from edgesoh.health.cells.report import Cells, Figures, Usable, report, usable
from edgesoh.health.cells.sweep import sweep_of, typical
from edgesoh.health.context import Context
from edgesoh.pack import series_of
from edgesoh.phases import Phase
from edgesoh.samples import Floats

_DAY_S = 86400.0
_USUAL_DROP_V = 0.06  # of a cell at 1 C, until steps have shown it
_STEP_NOISE_V, _STEP_MEMORY, _MOST_RESISTANCE_SIGMA = 0.001, 30, 0.05
_UNKNOWN_DEPTH = 0.2  # how far full may lie above the highest charge seen

# Errors that no number of cycles averages away: of any cell, for its excess resistance, and for its lead.
_LEAST_SIGMA, _SIGMA_A_RESISTANCE, _SIGMA_A_LEAD = 0.004, 0.04, 0.12


class CellComparison:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._series = series_of(context.pack)
        self._leads: Leads | None = None  # until cell voltages come
        self._time_s = 0.0
        self._depth = 0.0  # below full, or else below the highest charge seen; over the rated capacity
        self._depth_known = False
        self._step_sums = np.zeros(self._series)  # resistances times their weights
        self._step_weight_a2 = 0.0

    def observe(self, phase: Phase) -> None:
        if self._leads is None:
            if self._series < 2 or not np.isfinite(phase.cell_voltages_v).any():
                return
            self._leads, self._time_s = Leads(self._series), phase.start_s
        rated_ah = self._context.pack.rated_ah
        if phase.after_gap:
            self._leads.lose_place()
            self._depth, self._depth_known = 0.0, False
        self._leads.move(0.0, (phase.start_s - self._time_s) / _DAY_S, balanced=False)
        self._observe_steps(phase)

        pack_ohm = self._context.resistance.ohm_at(float(phase.temperature_c.mean()))
        cell_ohm = pack_ohm / self._series if pack_ohm else _USUAL_DROP_V / rated_ah
        if sweep := sweep_of(phase, rated_ah, cell_ohm):
            self._leads.update(sweep, np.nan_to_num(self._resistances() - 1))

        charge = phase.net_ah / rated_ah
        self._leads.move(charge, phase.duration_s / _DAY_S, balanced=phase.reached_full and charge > 0)
        self._time_s, self._depth = phase.end_s, min(max(self._depth - charge, 0.0), 1.0)
        if phase.full_at_ah is not None:
            self._depth = (phase.full_at_ah - float(phase.charge_ah[-1])) / rated_ah
            self._depth_known = True

    def report(self, soh: float | None) -> Cells | None:
        """None without cell voltages. The pack's `soh` only sets the scale of an imbalance."""
        figures, pack_ohm = self._figures(soh), self._context.resistance.ohm
        return None if figures is None else report(figures, pack_ohm and pack_ohm / self._series)

    def usable(self, soh: float | None) -> Usable | None:
        figures = self._figures(soh)
        return None if figures is None else usable(figures)

    def _observe_steps(self, phase: Phase) -> None:
        steps = phase.steps
        if steps is not None and steps.cell_ohm.size and typical(steps.cell_ohm) > 0:
            kept = 1 - 1 / _STEP_MEMORY
            self._step_sums = kept * self._step_sums + steps.weight_a2 * steps.cell_ohm
            self._step_weight_a2 = kept * self._step_weight_a2 + steps.weight_a2

    def _resistances(self) -> Floats:
        """Over the typical cell's; NaN until the steps stand clear of the noise."""
        usual = float(typical(self._step_sums))
        if _STEP_NOISE_V * math.sqrt(self._step_weight_a2) >= _MOST_RESISTANCE_SIGMA * usual:
            return np.full(self._series, math.nan)
        return self._step_sums / usual

    def _figures(self, soh: float | None) -> Figures | None:
        if self._leads is None:
            return None
        gain, gain_sigma = self._leads.gains()
        at_full, at_full_sigma = self._leads.after(self._depth)
        capacity, resistance = 1 / np.maximum(1 + gain, 0.1), self._resistances()
        span = min(max(soh or 1.0, 0.2), 1.5)  # what the pack delivers
        size = span + float(at_full.max() - (at_full - gain * span).min())  # what the typical cell holds
        _, at_empty_sigma = self._leads.after(self._depth - span)

        excess = np.nan_to_num(resistance - 1) + self._leads.unexplained_resistance()
        lasting = np.hypot(_LEAST_SIGMA, _SIGMA_A_RESISTANCE * excess)
        lasting = np.hypot(lasting, _SIGMA_A_LEAD * (at_full - gain * span / 2))
        unplaced = np.hypot(gain, gain_sigma) * (0.0 if self._depth_known else _UNKNOWN_DEPTH)
        return Figures(
            capacity=capacity,
            capacity_sigma=np.hypot(gain_sigma, lasting) * capacity**2,
            at_full=at_full / size,
            at_full_sigma=np.sqrt(at_full_sigma**2 + unplaced**2 + lasting**2) / size,
            at_empty_sigma=np.sqrt(at_empty_sigma**2 + unplaced**2 + lasting**2) / size,
            resistance=resistance,
        )
