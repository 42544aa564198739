"""Follows the cells of one pack from phase to phase."""

import numpy as np

from edgesoh.health.cells.delivery import Delivery
from edgesoh.health.cells.leads import Leads
from edgesoh.health.cells.report import Cells, Figures, report, usable
from edgesoh.health.cells.resistances import CellResistances
from edgesoh.health.cells.sweep import sweep_of
from edgesoh.health.context import Context
from edgesoh.health.source import Evidence
from edgesoh.pack import series_of
from edgesoh.phases import Phase

_DAY_S = 86400.0
_USUAL_DROP_V = 0.06  # of a cell at 1 C, until steps have shown it
_UNKNOWN_DEPTH = 0.2  # how far full may lie above the highest charge seen

# Errors that no number of cycles averages away: of any cell, for its excess resistance, and for its lead.
_LEAST_SIGMA, _SIGMA_A_RESISTANCE, _SIGMA_A_LEAD = 0.004, 0.015, 0.1
# A resistive cell meets both knees early, as a weak one does. The flatter the curve, the closer the likeness.
_MIMICRY, _MOST_MIMICKED, _FADING = 0.5, 0.075, 0.97


class CellComparison:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._series = series_of(context.pack)
        self._leads: Leads | None = None  # until cell voltages come
        self._time_s = 0.0
        self._depth = 0.0  # below full, or else below the highest charge seen; over the rated capacity
        self._depth_known = False
        self._delivery = Delivery()
        self._resistances = CellResistances(context.pack)
        self._drop_as_charge = 0.0  # the most of late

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
        if self._resistances.observe(phase):
            self._leads.hear_steps(self._resistances.ratios - 1)

        pack_ohm = self._context.resistance.ohm_at(float(phase.temperature_c.mean()))
        cell_ohm = pack_ohm / self._series if pack_ohm else _USUAL_DROP_V / rated_ah
        if sweep := sweep_of(phase, rated_ah, cell_ohm):
            self._leads.update(sweep)
            self._drop_as_charge = max(sweep.drop_as_charge, _FADING * self._drop_as_charge)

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

    def for_pack(self, offers: dict[str, Evidence]) -> dict[str, Evidence]:
        """One phase's offers, less what the pack loses to its limiting cells."""
        rated_ah = self._context.pack.rated_ah
        figures = self._figures(min(offers.values(), key=lambda offer: offer.sigma_ah).capacity_ah / rated_ah)
        return self._delivery.correct(
            offers, figures and usable(figures), rated_ah, been_full=self._depth_known
        )

    def _figures(self, soh: float | None) -> Figures | None:
        if self._leads is None:
            return None
        gain, gain_sigma = self._leads.gains()
        at_full, at_full_sigma = self._leads.after(self._depth)
        capacity, resistance = 1 / np.maximum(1 + gain, 0.1), self._resistances.ratios
        span = min(max(soh or 1.0, 0.2), 1.5)  # what the pack delivers
        size = span + float(at_full.max() - (at_full - gain * span).min())  # what the typical cell holds
        _, at_empty_sigma = self._leads.after(self._depth - span)

        excess = np.fmax(np.abs(self._leads.excess_resistances()), resistance - 1)
        mimicked = excess * (_SIGMA_A_RESISTANCE + _MIMICRY * self._drop_as_charge * excess)
        mimicked = np.minimum(mimicked, _MOST_MIMICKED * np.maximum(excess, 1))
        lasting = np.hypot(_LEAST_SIGMA, _SIGMA_A_LEAD * (at_full - gain * span / 2))
        unplaced = np.hypot(gain, gain_sigma) * (0.0 if self._depth_known else _UNKNOWN_DEPTH)
        at_either_end = unplaced**2 + lasting**2 + (mimicked / 2) ** 2
        return Figures(
            capacity=capacity,
            capacity_sigma=np.sqrt(gain_sigma**2 + lasting**2 + mimicked**2) * capacity**2,
            at_full=at_full / size,
            at_full_sigma=np.sqrt(at_full_sigma**2 + at_either_end) / size,
            at_empty_sigma=np.sqrt(at_empty_sigma**2 + at_either_end) / size,
            resistance=resistance,
        )
