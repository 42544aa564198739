"""What the engine reports."""

from dataclasses import dataclass, field
from typing import Any

from edgesoh.health.cells import Cells


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The pack's health at `time_s`, on the samples' own clock. Figures are `None` until there is evidence.

    `soh` is capacity over rated capacity, and `soh_low` to `soh_high` its 90 % interval. `sources` holds what
    each source offered for this phase by itself, in Ah. `rul_cycles` and `rul_days` are the remaining life.
    docs/estimates.md describes the rest.
    """

    time_s: float
    capacity_ah: float | None = None
    soh: float | None = None
    soh_low: float | None = None
    soh_high: float | None = None
    sources: dict[str, float] = field(default_factory=dict)
    rests_on: dict[str, float] = field(default_factory=dict)
    evidence_s: float | None = None
    needs: str | None = None
    cycles: float = 0.0
    rul_cycles: float | None = None
    rul_low: float | None = None
    rul_high: float | None = None
    rul_days: float | None = None
    rul_days_low: float | None = None
    rul_days_high: float | None = None
    alarm: bool = False
    resistance_ohm: float | None = None
    cells: Cells | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    # Only `monitor` sets these, after the engine has done its work.
    address: int | None = None
    bms_soh: float | None = None
    bms_soh_basis: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """As one line of `--json`."""
        # dataclasses.asdict would take longer than the estimate did.
        record = {name: dict(each) if isinstance(each, dict) else each for name, each in vars(self).items()}
        if self.cells is not None:
            record["cells"] = vars(self.cells) | {"each": [dict(vars(cell)) for cell in self.cells.each]}
        return record
