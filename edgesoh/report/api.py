"""What the JSON API says. Within a version, keys are only ever added."""

import json
import math
from dataclasses import asdict

from edgesoh.features.incremental import IcCurve
from edgesoh.report.ranking import concerns, verdict
from edgesoh.report.status import PackStatus

_PACK_KEYS = ("rated_ah", "chemistry", "series", "eol_soh", "alarm_soh")


def as_json(value: object) -> str:
    return json.dumps(_finite(value), allow_nan=False, separators=(",", ":"))


def pack_record(status: PackStatus) -> dict[str, object]:
    gravest = verdict(status)
    return {
        "name": status.name,
        "state": gravest.state,
        "messages": [
            each.text.replace("\u00a0", " ") for each in list(concerns(status)) or [gravest] if each.text
        ],
        "pack": {key: getattr(status.pack, key) for key in _PACK_KEYS},
        "estimate": status.estimate and status.estimate.to_dict(),
        "reading": status.reading and status.reading.to_dict(),
        "reading_age_s": status.reading_age_s and round(status.reading_age_s, 1),
        "link": status.link and asdict(status.link),
        "problem": status.problem,
    }


def curve_record(curve: IcCurve) -> dict[str, object]:
    return {
        "time_s": curve.time_s,
        "cycles": round(curve.cycles, 2),
        "direction": curve.direction,
        "rate_c": curve.rate_c and round(curve.rate_c, 4),
        "cell_v": [round(each, 5) for each in curve.cell_v.tolist()],
        "ah_per_v": [float(f"{each:.5g}") for each in curve.ah_per_v],
    }


def _finite(value: object) -> object:
    """JSON has no NaN or infinity."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    return [_finite(each) for each in value] if isinstance(value, list | tuple) else value
