"""Settles which columns of a log to read and in what units, and refuses where the file leaves it open."""

import logging
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.dialects import PLAIN
from edgesoh.logs.header import Header
from edgesoh.logs.opening import UNIX_TIMES_S, Opening
from edgesoh.logs.units import AMPERE_HOURS, AMPERES, DEGREES, SECONDS, VOLTS, WATT_HOURS
from edgesoh.samples import Floats

logger = logging.getLogger(__name__)

PROBE_RANGE_C = (-80.0, 200.0)  # an open input reads far outside this
_HIGHEST_V = 1500.0
_LEAST_CELL_V = 0.3
_FEWEST_ROWS = 5


class Column(NamedTuple):
    position: int
    factor: float = 1.0
    offset: float = 0.0


class Scales:
    """The columns of one log, with what turns each into s, A, V or degrees Celsius."""

    def __init__(self, header: Header, opening: Opening, time: int, current: int, voltage: int) -> None:
        self._header, self._opening, self._layout = header, opening, header.layout
        self.time = Column(time, self._seconds(time))
        self.current = Column(current, AMPERES[self._unit("current", current, AMPERES, "A")])
        self.voltage = Column(voltage, VOLTS[self._unit("voltage", voltage, VOLTS, "V")])
        if header.dialect is not PLAIN:
            self._check_current()
            self._check_voltage()
        self.temperature = self._temperature()
        self.cells = self._cells()

    def _unit(self, role: str, column: int, choices: Iterable[str], usual: str) -> str:
        unit = getattr(self._layout, f"{role}_unit") or self._opening.unit(column)
        if unit is None and self._header.dialect.si_units:
            return usual
        if unit is None or unit not in choices:
            fault = "does not say its unit" if unit is None else f"is in {unit!r}, no known unit of {role}"
            raise self._refusal(column, f"{fault}; give --{role}-unit ({', '.join(choices)})")
        return unit

    def _refusal(self, column: int, fault: str) -> LogError:
        return LogError(f"{self._header.path}: the column {self._header.headings[column].name!r} {fault}")

    def _values(self, column: Column) -> Floats:
        return self._opening.numbers(column.position) * column.factor + column.offset

    def _seconds(self, column: int) -> float:
        if self._layout.time_unit:
            return SECONDS[self._layout.time_unit]
        stated = self._opening.unit(column)
        if (stated == "s" and not self._header.dialect.date) or not self._opening.time_is_number:
            return 1.0
        shown = self._unit_by_dates(column)
        if shown and stated in SECONDS and shown != stated:
            raise self._refusal(column, f"is in {shown} by the dates beside it; settle it with --time-unit")
        if stated is None and UNIX_TIMES_S[0] < _median(self._opening.numbers(column)) < UNIX_TIMES_S[1]:
            shown = shown or "s"
        return SECONDS[shown or self._unit("time", column, SECONDS, "s")]

    def _unit_by_dates(self, column: int) -> str | None:
        """The median of several stretches, as the test may have been paused, or the clocks changed."""
        times = self._opening.numbers(column)
        for dates in self._opening.dates().values():
            known = np.column_stack([dates, times])[np.isfinite(dates + times)]
            lag = max(len(known) // 4, 1)
            wall_s, steps = (known[lag:] - known[:-lag]).T
            usable = (wall_s >= 10) & (steps > 0)
            ratio = _median(wall_s[usable] / steps[usable]) if 2 * usable.sum() > len(usable) else math.nan
            for unit, seconds in SECONDS.items():
                if abs(ratio / seconds - 1) < 0.15:
                    return unit
        return None

    def _counters(self, patterns: tuple[str, ...], units: dict[str, float]) -> list[Floats]:
        """What each counter gains from row to row, where it gains steadily; a coarse one tells nothing."""
        gains = []
        for column in self._header.matching(patterns):
            if factor := units.get(self._opening.unit(column) or "", float(self._header.dialect.si_units)):
                gain = np.diff(np.abs(self._opening.numbers(column))) * factor
                steady = (gain > 0) & (np.roll(gain, 1) > 0) & (np.roll(gain, -1) > 0)
                gains.append(np.where(steady, gain, np.nan))
        return gains

    def _check_current(self) -> None:
        counters = self._counters(self._header.dialect.charge, AMPERE_HOURS)
        if self._layout.current_unit or not counters:
            return
        ah = np.abs(self._values(self.current))[1:] * np.diff(self._opening.times(self.time.factor)) / 3600
        ratio = _median(np.ravel(ah / np.array(counters)), _FEWEST_ROWS)
        if ratio > 500 or 0 < ratio < 1 / 500:
            raise self._refusal(
                self.current.position,
                f"adds up to {ratio:.3g} times the file's own count of charge; settle it with --current-unit",
            )

    def _check_voltage(self) -> None:
        if self._layout.voltage_unit:
            return
        dialect, volts = self._header.dialect, np.abs(self._values(self.voltage))
        counters = self._counters(dialect.charge, AMPERE_HOURS), self._counters(dialect.energy, WATT_HOURS)
        ratios = [volts[1:] * ah / wh for ah, wh in zip(*counters, strict=False)]
        ratio, usual_v = _median(np.ravel(ratios), _FEWEST_ROWS), _median(volts)
        if 800 < ratio < 1250 and self.voltage.factor == 1 and usual_v > _HIGHEST_V:
            logger.warning(
                "%s: the voltage is read as mV, whatever its name says, as the file's counts of Wh and Ah show",
                self._header.path,
            )
            self.voltage = self.voltage._replace(factor=VOLTS["mV"])
        elif usual_v > _HIGHEST_V:
            raise self._refusal(
                self.voltage.position, f"reads about {usual_v:.4g} V; settle its unit with --voltage-unit"
            )
        elif ratio > 500 or 0 < ratio < 1 / 500:
            raise self._refusal(
                self.voltage.position,
                f"reads {ratio:.3g} times the file's own Wh per Ah; settle it with --voltage-unit",
            )

    def _temperature(self) -> Column | None:
        dialect = self._header.dialect
        if self._layout.temperature_column or dialect is PLAIN:
            if (column := self._header.column("temperature")) is None:
                return None
            return Column(column, *DEGREES[self._unit("temperature", column, DEGREES, "C")])
        silent = None
        for column in self._header.matching(dialect.temperature):
            stated = self._opening.unit(column) or ("C" if dialect.si_units else None)
            if stated not in (None, *DEGREES) or not (unit := self._layout.temperature_unit or stated):
                continue
            probe = Column(column, *DEGREES[unit])
            values = self._values(probe)
            if np.isnan(values).all():
                silent = silent or probe  # it may begin later
            elif PROBE_RANGE_C[0] < _median(values) < PROBE_RANGE_C[1] and (
                dialect.exact or np.nan_to_num(self._opening.numbers(column)).any()
            ):
                return probe
        return silent

    def _cells(self) -> list[Column]:
        columns = self._header.cells()
        if self._layout.cell_columns or self._header.dialect.exact:
            return [Column(column, VOLTS[self._unit("cell", column, VOLTS, "V")]) for column in columns]
        # Auxiliary inputs are the cells only if those that are connected add up to the pack.
        cells = []
        for column in columns:
            unit = self._layout.cell_unit or self._opening.unit(column)
            factor = VOLTS.get(unit or "", float(self._header.dialect.si_units))
            if _median(self._opening.numbers(column)) * factor > _LEAST_CELL_V:
                cells.append(Column(column, factor))
        if len(cells) < 2:
            return []
        pack_v = self._values(self.voltage)
        misfit_v = np.sum([self._values(cell) for cell in cells], axis=0) - pack_v
        if abs(_median(misfit_v)) < 0.3 * _median(pack_v) / len(cells):
            return cells
        logger.warning(
            "%s: %d further voltages do not add up to the pack's, and are ignored; --cell-columns names cells",
            *(self._header.path, len(cells)),
        )
        return []


def _median(values: Floats, fewest: int = 1) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) >= fewest else math.nan
