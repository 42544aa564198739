"""What the messages say. Every key is always there, with null for what is not known."""

import json
import math
from datetime import UTC, datetime
from statistics import median_high
from typing import Any

from edgesoh.estimate import Estimate
from edgesoh.gateway.board import Reported
from edgesoh.health.cells import Cells
from edgesoh.report.status import PackStatus

_MOST_TEXT = 255  # Home Assistant refuses a longer state
_CALENDAR_S = (1e9, 1e11)  # outside this, the samples' clock is not telling the date


def encoded(fields: dict[str, Any]) -> str:
    return json.dumps(_finite(fields), separators=(",", ":"), allow_nan=False)


def estimate(reported: Reported) -> str:
    return encoded({"pack": reported.name, "number": reported.number, **reported.estimate.to_dict()})


def health(status: PackStatus) -> str:
    latest = status.estimate or Estimate(time_s=math.nan, cycles=math.nan)
    has_weak_cell, weak_cell = _weakness(latest.cells)
    return encoded(
        {
            "pack": status.name,
            "estimated_at": _date(latest.time_s),
            "evidence_at": _date(latest.evidence_s),
            "soh_pct": _rounded(latest.soh, 2, times=100),
            "soh_low_pct": _rounded(latest.soh_low, 2, times=100),
            "soh_high_pct": _rounded(latest.soh_high, 2, times=100),
            "capacity_ah": _rounded(latest.capacity_ah, 4),
            "cycles": _rounded(latest.cycles, 1),
            "rul_cycles": _rounded(latest.rul_cycles, 0),
            "rul_days": _rounded(latest.rul_days, 0),
            "alarm": None if latest.soh is None else latest.alarm,
            "has_weak_cell": has_weak_cell,
            "weak_cell": weak_cell,
            "needs": _short(latest.needs or "nothing") if status.estimate else "more readings",
            "warnings": _short(", ".join(latest.warnings) or "no warnings"),
        }
    )


def reading(status: PackStatus) -> str:
    latest = status.reading
    probes = [celsius for celsius in latest.temperatures_c if math.isfinite(celsius)] if latest else []
    return encoded(
        {
            "pack": status.name,
            "voltage_v": latest and latest.voltage_v,
            "current_a": latest and latest.current_a,
            "temperature_c": median_high(probes) if probes else None,  # as the engine takes it
            "temperatures_c": latest and latest.temperatures_c,
            "cell_voltages_v": latest and latest.cell_voltages_v,
        }
    )


def link(status: PackStatus) -> str:
    # Every start and stop has a moment with neither a reading nor a fault, which should raise no alarm.
    problem, detail = (False, "ok") if status.reading else (None, "no recent reading")
    if status.problem:
        problem, detail = True, status.problem
    counts = (
        "connected",
        "readings",
        "impossible",
        "unanswered",
        "port_losses",
        "lost_frames",
        "device_restarts",
    )
    return encoded(
        {
            "pack": status.name,
            "problem": problem,
            "detail": _short(detail),
            "reading_age_s": _rounded(status.reading_age_s, 0),
            **{key: status.link and getattr(status.link, key) for key in counts},
        }
    )


def problems(by_part: dict[str, str]) -> str:
    detail = _short("; ".join(by_part.values()) or "ok")
    return encoded({"problem": bool(by_part), "detail": detail, "parts": by_part})


def _weakness(cells: Cells | None) -> tuple[bool | None, int | None]:
    """Whether a cell is weak, as far as is known, and the number of the weakest."""
    each = cells.each if cells else []
    if weak := [cell for cell in each if cell.verdict == "weak"]:
        return True, min(weak, key=lambda cell: cell.relative_capacity or 0).number
    cleared = each and all(cell.relative_capacity is not None for cell in each)
    return (False if cleared else None), None


def _date(time_s: float | None) -> str | None:
    if time_s is None or not _CALENDAR_S[0] < time_s < _CALENDAR_S[1]:
        return None
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="seconds")


def _rounded(value: float | None, digits: int, times: float = 1) -> float | None:
    return None if value is None else round(value * times, digits)


def _short(text: str) -> str:
    return text if len(text) <= _MOST_TEXT else text[: _MOST_TEXT - 1] + "…"


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
