"""Counts the charge delivered from full to empty."""

import math
from dataclasses import replace

from edgesoh.health.conditions import Conditions, Load
from edgesoh.health.sensor import CurrentSensor
from edgesoh.health.source import Evidence
from edgesoh.phases import Kind, Phase

REPEATABILITY = 0.004  # of the rated capacity
MOST_RECHARGE = 0.1  # room for regenerative braking, but not for a charge
MOST_CORRECTION = 1.6  # beyond this factor, a discharge says more about its conditions than about the pack


class Counter:
    def __init__(self, rated_ah: float, sensor: CurrentSensor, conditions: Conditions) -> None:
        self._rated_ah, self._sensor, self._conditions = rated_ah, sensor, conditions
        self._full_s = self._full_zero_s = math.nan
        self._recharged_ah = self._full_unseen_ah = 0.0

    def observe(self, phase: Phase) -> Evidence | None:
        rated_ah, conditions = self._rated_ah, self._conditions
        if phase.hole:
            self._recharged_ah += max(phase.hole.net_ah, 0.0)
        if phase.reached_full:
            point = 0 if phase.kind is Kind.DISCHARGE else -1
            self._full_s, self._full_zero_s = float(phase.time_s[point]), float(phase.zero_s[point])
            self._recharged_ah, self._full_unseen_ah = 0.0, self._sensor.unseen_ah
        elif phase.kind is Kind.CHARGE:
            self._recharged_ah += phase.net_ah
        if phase.full_at_ah is None or phase.empty_at_ah is None or phase.empty_at_s is None:
            return None
        plain_ah = phase.full_at_ah - phase.empty_at_ah
        if plain_ah <= 0 or self._recharged_ah > MOST_RECHARGE * rated_ah:
            return None
        seconds = phase.empty_at_s - self._full_s
        zero_s = min(float(phase.zero_s[-1]) - self._full_zero_s, seconds)
        unseen_ah = self._sensor.unseen_ah - self._full_unseen_ah
        true_ah, drift_ah = self._sensor.true_ah(-plain_ah, seconds, zero_s, unseen_ah=unseen_ah)
        load = Load.of(phase, rated_ah)
        conditions.reference_c = conditions.reference_c or load.rate_c
        evidence = conditions.refer(-true_ah, math.hypot(REPEATABILITY * rated_ah, drift_ah), load)
        if not 1 / MOST_CORRECTION <= evidence.capacity_ah / plain_ah <= MOST_CORRECTION:
            evidence = replace(evidence, sigma_ah=math.inf)
        return replace(evidence, plain_ah=plain_ah)
