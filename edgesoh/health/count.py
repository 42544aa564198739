"""The `count` source: charge delivered from full to empty."""

import math

from edgesoh.health.source import Evidence
from edgesoh.pack import Pack
from edgesoh.phases import Kind, Phase

REPEATABILITY = 0.005  # of the rated capacity
SENSOR_OFFSET_C = 0.0005
MOST_RECHARGE = 0.1  # room for regenerative braking, but not for a charge


class CountSource:
    name = "count"

    def __init__(self, pack: Pack) -> None:
        self._rated_ah = pack.rated_ah
        self._full_s = math.nan
        self._recharged_ah = 0.0

    def observe(self, phase: Phase) -> Evidence | None:
        if phase.reached_full:
            self._full_s = phase.start_s if phase.kind is Kind.DISCHARGE else phase.end_s
            self._recharged_ah = 0.0
        elif phase.kind is Kind.CHARGE:
            self._recharged_ah += phase.net_ah
        if phase.full_at_ah is None or phase.empty_at_ah is None:
            return None
        capacity_ah = phase.full_at_ah - phase.empty_at_ah
        if capacity_ah <= 0 or self._recharged_ah > MOST_RECHARGE * self._rated_ah:
            return None
        drift = SENSOR_OFFSET_C * (phase.end_s - self._full_s) / 3600
        return Evidence(capacity_ah, self._rated_ah * math.hypot(REPEATABILITY, drift))
