"""What the user tells us about a pack, and what its chemistry implies."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from edgesoh.errors import PackError

MAX_SERIES = 1000
EOL_SOH = 0.8
_MOST_THRESHOLD = 1.5
_CURVE_SLACK_V = 0.003  # a measured plateau wavers


@dataclass(frozen=True)
class Chemistry:
    """Voltages of one cell."""

    empty_v: float
    full_v: float
    usual_v: tuple[float, float]  # where a cell in service spends nearly all its time
    mean_v: tuple[float, float]  # where the mean of its discharges lies, less the ohmic drop
    taper_c: float = 0.06  # a charge held at its voltage limit has finished below this rate
    saturated_v: float = math.inf  # a tapered charge above this fills the cell, whatever the charger's limit
    rested_full_v: float = math.inf  # a full cell relaxes to no less than this


CHEMISTRIES = {
    "lfp": Chemistry(2.5, 3.65, (3.0, 3.65), (3.12, 3.4), saturated_v=3.44, rested_full_v=3.36),
    "nmc": Chemistry(3.0, 4.2, (3.2, 4.22), (3.4, 4.16)),
    "nca": Chemistry(2.7, 4.2, (3.2, 4.22), (3.35, 4.16)),
    "lco": Chemistry(3.0, 4.2, (3.3, 4.22), (3.45, 4.18)),
    "lead-acid": Chemistry(
        1.75, 2.4, (1.85, 2.47), (1.85, 2.2), taper_c=0.02, saturated_v=2.22, rested_full_v=2.12
    ),
}


@dataclass(frozen=True, init=False)
class Pack:
    """A pack's description. `empty_v` and `full_v` are per cell, and default by chemistry.

    With `series` left out, it is inferred from the first sample where that is unambiguous.
    `reference_c` is the rate at which capacity is meant; left out, it is the model's, or that of the first count.
    `ocv` replaces the chemistry's curve: pairs of a state of charge, 0 to 1, and one cell's rested voltage.
    Life ends at a state of health of `eol_soh`. The alarm comes at `alarm_soh`; left out, at the end of life.
    """

    rated_ah: float
    chemistry: str
    series: int | None
    empty_v: float
    full_v: float
    reference_c: float | None
    ocv: tuple[tuple[float, float], ...] | None
    eol_soh: float
    alarm_soh: float | None

    def __init__(
        self,
        rated_ah: float,
        chemistry: str,
        series: int | None = None,
        *,
        empty_v: float | None = None,
        full_v: float | None = None,
        reference_c: float | None = None,
        ocv: Iterable[Sequence[float]] | None = None,
        eol_soh: float = EOL_SOH,
        alarm_soh: float | None = None,
    ) -> None:
        if chemistry not in CHEMISTRIES:
            raise PackError(f"unknown chemistry {chemistry!r}; choose from {', '.join(CHEMISTRIES)}")
        if not 0 < rated_ah < math.inf:
            raise PackError(f"the rated capacity (--rated-ah) must be above 0 Ah, not {rated_ah:g}")
        if series is not None and not (1 <= series <= MAX_SERIES and series == int(series)):
            raise PackError(f"cells in series (--series) must be a whole number, 1 to {MAX_SERIES}: {series}")
        if reference_c is not None and not 0.001 <= reference_c <= 50:
            raise PackError(f"the reference rate (--reference-c) must be 0.001 to 50 C, not {reference_c:g}")
        for flag, soh in (("--eol-soh", eol_soh), ("--alarm-soh", alarm_soh)):
            if soh is not None and not 0 < soh < _MOST_THRESHOLD:
                raise PackError(f"{flag} is a share of the rated capacity, such as 0.8, not {soh:g}")
        usual = CHEMISTRIES[chemistry]
        fields = {
            "rated_ah": float(rated_ah),
            "chemistry": chemistry,
            "series": None if series is None else int(series),
            "empty_v": float(usual.empty_v if empty_v is None else empty_v),
            "full_v": float(usual.full_v if full_v is None else full_v),
            "reference_c": None if reference_c is None else float(reference_c),
            "ocv": None if ocv is None else _checked_curve(ocv, chemistry),
            "eol_soh": float(eol_soh),
            "alarm_soh": None if alarm_soh is None else float(alarm_soh),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        for flag, volts in (("--empty-v", self.empty_v), ("--full-v", self.full_v)):
            if not 0.5 * usual.empty_v <= volts <= 1.15 * usual.full_v:
                raise PackError(
                    f"{flag} {volts:g} is impossible for {chemistry}; give the voltage of one cell"
                )
        if self.empty_v >= self.full_v:
            raise PackError(f"--empty-v {self.empty_v:g} must be below --full-v {self.full_v:g}")


def _checked_curve(ocv: Iterable[Sequence[float]], chemistry: str) -> tuple[tuple[float, float], ...]:
    usual, name = CHEMISTRIES[chemistry], "the voltage curve (--ocv)"
    try:
        knots = sorted((float(soc), float(volts)) for soc, volts in ocv)
    except (TypeError, ValueError):
        raise PackError(f"{name} must be pairs of numbers: state of charge and voltage") from None
    for soc, volts in knots:
        if not 0 <= soc <= 1:
            raise PackError(f"{name} has a state of charge of {soc:g}; give shares from 0 to 1, not per cent")
        if not 0.5 * usual.empty_v <= volts <= 1.15 * usual.full_v:
            raise PackError(f"{name} has {volts:g} V, impossible for {chemistry}; give the volts of one cell")
    if len(knots) < 3 or knots[0][0] > 0.02 or knots[-1][0] < 0.98:
        raise PackError(f"{name} needs three points or more, from a state of charge of 0 to one of 1")
    for (soc, volts), (next_soc, next_v) in pairwise(knots):
        if next_v < volts - _CURVE_SLACK_V or next_soc == soc:
            raise PackError(f"{name} must rise with the state of charge, but does not at {next_soc:g}")
    if knots[-1][1] <= knots[0][1]:
        raise PackError(f"{name} must rise with the state of charge")
    return tuple(knots)


def charged_v(pack: Pack) -> float:
    """The cell voltage from which a tapered charge means full."""
    return min(pack.full_v - 0.03, CHEMISTRIES[pack.chemistry].saturated_v)


def rested_full_v(pack: Pack) -> float:
    """The least voltage to which a full cell relaxes."""
    return min(pack.full_v - 0.04, CHEMISTRIES[pack.chemistry].rested_full_v)


def possible_v(pack: Pack) -> tuple[float, float]:
    """The cell voltages outside which a sample is a fault of the measurement."""
    usual = CHEMISTRIES[pack.chemistry]
    return 0.55 * min(pack.empty_v, usual.empty_v), 1.12 * max(pack.full_v, usual.full_v)


def with_series(pack: Pack, voltage_v: float, cell_count: int) -> Pack:
    """`pack` with its series count settled, from one sample's voltage and number of cell voltages."""
    if pack.series is not None:
        return pack
    if cell_count:
        return replace(pack, series=cell_count)
    low_v, high_v = CHEMISTRIES[pack.chemistry].usual_v
    high_v = max(high_v, pack.full_v + 0.02)
    # Lead-acid comes as single cells, or in blocks of three or six.
    counts = [1, *range(3, MAX_SERIES, 3)] if pack.chemistry == "lead-acid" else range(1, MAX_SERIES)
    within_limits = (0.95 * min(pack.empty_v, low_v), 1.03 * high_v)
    for least_v, most_v in ((low_v, high_v), within_limits, possible_v(pack)):
        fitting = [count for count in counts if least_v <= voltage_v / count <= most_v]
        if len(fitting) == 1:
            return replace(pack, series=fitting[0])
        if fitting:
            raise PackError(
                f"{voltage_v:g} V could be {fitting[0]} to {fitting[-1]} {pack.chemistry} cells in series; "
                "pass --series"
            )
    raise PackError(
        f"{voltage_v:g} V fits no number of {pack.chemistry} cells; check --chemistry and --series"
    )


def series_of(pack: Pack) -> int:
    """The series count of a pack that has been through `with_series`."""
    assert pack.series is not None
    return pack.series
