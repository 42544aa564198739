"""Drives the screening and phase kernels over batches of samples."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgesoh.errors import PackError
from edgesoh.kernels.phases import PhaseCutter
from edgesoh.kernels.screen import Screen
from edgesoh.pack import Pack, series_of, with_series
from edgesoh.phases.fullness import Fullness
from edgesoh.phases.holes import Crossing, crossing
from edgesoh.phases.limits import phase_limits, screen_limits
from edgesoh.phases.phase import Hole, Kind, Phase, Steps
from edgesoh.samples import CURRENT, FIRST_CELL, TEMPERATURE, TIME, VOLTAGE, Floats, Samples

if TYPE_CHECKING:
    from edgesoh.kernels.phases import Closed

TRACE_POINTS = 512
QUEUE_SAMPLES = 128


def settle_series(pack: Pack, samples: Samples) -> Pack:
    """`pack` with its series count inferred from the first sample that has a voltage, if there is one."""
    if pack.series is None:
        for row in np.flatnonzero(samples.voltage_v > 0)[:1]:
            return with_series(pack, float(samples.voltage_v[row]), samples.cell_voltages_v.shape[1])
    return pack


class Screened(NamedTuple):
    rows: Floats
    after_gap: NDArray[np.uint8]


class PhaseFinder:
    """Two steps, so that a caller can look at the screened samples: `screen`, then `cut`."""

    def __init__(self, pack: Pack) -> None:
        self._pack = pack
        self._fullness = Fullness(pack)
        self._earlier_tally: dict[str, int] = {}
        self._fed_s = math.nan  # of the newest sample, whether it passed or not
        self._hole: tuple[float, float] | None = None  # the fields of the one before the next phase
        self._build_kernels(FIRST_CELL)

    def _build_kernels(self, width: int) -> None:
        self._width = width
        self._screen = Screen(screen_limits(self._pack), width)
        self._cutter = PhaseCutter(phase_limits(self._pack), width, TRACE_POINTS, QUEUE_SAMPLES)

    @property
    def tally(self) -> Counter[str]:
        """Dropped samples by cause, and gaps."""
        return Counter(self._earlier_tally) + Counter(self._screen.tally)

    @property
    def settled_s(self) -> float:
        """No phase still to come ends before this time."""
        return self._cutter.settled_s

    @property
    def has_cells(self) -> bool:
        return self._width > FIRST_CELL

    def too_narrow_for(self, samples: Samples) -> bool:
        """Whether `samples` bring the first cell voltages. If so, close the open phase and `widen`."""
        cell_count = samples.cell_voltages_v.shape[1]
        if cell_count not in (0, self._pack.series):
            raise PackError(
                f"the samples have {cell_count} cell voltages, but --series is {self._pack.series}"
            )
        return samples.table.shape[1] > self._width

    def widen(self) -> None:
        self._earlier_tally, latest_s = dict(self.tally), self._screen.latest_s
        self._build_kernels(FIRST_CELL + series_of(self._pack))
        self._screen.latest_s = latest_s

    def screen(self, samples: Samples | None) -> Screened:
        """The rows that pass. The newest is held back until the next call, or until `None`."""
        if samples is None:
            return Screened(*self._screen.push(np.empty((0, self._width)), flush=True))
        table = samples.table
        if len(table):
            self._fed_s = table.item(-1, TIME)
        if missing := self._width - table.shape[1]:
            table = np.pad(table, ((0, 0), (0, missing)), constant_values=np.nan)
        return Screened(*self._screen.push(table))

    @property
    def last_row(self) -> Floats | None:
        """The newest sample, if it passed and no gap has followed it."""
        row = self._screen.held_row
        return row if row is not None and row[TIME] == self._fed_s else None

    def bridge(self, before: Floats | None, samples: Samples) -> list[Phase]:
        """Take the first of `samples`, which have a `bridged_ah`, and return the phases that the hole closes.

        First note `last_row` as `before`, and cut what `screen(None)` releases.
        """
        self.screen(samples[:1])
        after = self.last_row
        if before is None or after is None or samples.bridged_ah is None:
            return self.close()  # the charge is that between two samples, and one of them has been left out
        hole = Hole(float(after[TIME] - before[TIME]), samples.bridged_ah)
        way = crossing(hole, before, after, self._pack)
        closed = [] if way is Crossing.WITHIN else self.close()
        if way is not Crossing.GAP:
            self._cutter.bridge(hole.net_ah)
        if way is Crossing.BETWEEN:
            self._hole = hole.duration_s, hole.net_ah
        return closed

    def cut(self, rows: Floats, after_gap: NDArray[np.uint8]) -> list[Phase]:
        return [self._phase(closed) for closed in self._cutter.push(rows, after_gap)]

    def close(self) -> list[Phase]:
        return [self._phase(closed) for closed in self._cutter.flush()]

    def _phase(self, closed: "Closed") -> Phase:
        summary, points, step_sums = closed
        current_a = points[:, CURRENT]
        hole, self._hole = self._hole, None
        return self._fullness.annotate(
            Phase(
                kind=Kind(summary["kind"]),
                after_gap=summary["after_gap"],
                time_s=points[:, TIME],
                current_a=current_a,
                ripple_a=np.sqrt(np.maximum(points[:, self._width + 1] - current_a**2, 0)),
                mean_cell_v=points[:, VOLTAGE] / series_of(self._pack),
                temperature_c=points[:, TEMPERATURE],
                cell_voltages_v=points[:, FIRST_CELL : self._width],
                charge_ah=points[:, self._width],
                zero_s=points[:, self._width + 2],
                steps=_steps(step_sums, self._width),
                full_at_ah=_known(summary["full_at_ah"]),
                reached_full=False,
                empty_at_ah=_known(summary["empty_at_ah"]),
                empty_at_s=_known(summary["empty_at_s"]),
                hole=Hole(*hole) if hole else None,
            )
        )


def _steps(sums: Floats, width: int) -> Steps | None:
    count, temperature_weight, cell_weight = sums[width:].tolist()
    weight = float(sums[CURRENT])
    if not count:
        return None
    return Steps(
        count=int(count),
        weight_a2=weight,
        interval_s=float(sums[TIME]) / weight,
        temperature_c=float(sums[TEMPERATURE]) / temperature_weight if temperature_weight else math.nan,
        pack_ohm=float(sums[VOLTAGE]) / weight,
        cell_ohm=sums[FIRST_CELL:width] / cell_weight if cell_weight else np.empty(0),
    )


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def find_phases(batches: Iterable[Samples], pack: Pack) -> tuple[Pack, Iterator[Phase]]:
    """The phases of one pack's whole log, and the pack with its series count settled."""
    remaining = iter(batches)
    for first in remaining:
        pack = settle_series(pack, first)
        if pack.series is not None:
            return pack, _phases(PhaseFinder(pack), chain([first], remaining))
    return pack, iter(())


def _phases(finder: PhaseFinder, batches: Iterable[Samples]) -> Iterator[Phase]:
    for samples in batches:
        narrow = finder.too_narrow_for(samples)
        if narrow or samples.after_gap:
            yield from finder.cut(*finder.screen(None)) + finder.close()
        if narrow:
            finder.widen()
        if samples.bridged_ah is not None and not samples.after_gap:
            before = finder.last_row
            yield from finder.cut(*finder.screen(None)) + finder.bridge(before, samples)
            yield from finder.cut(*finder.screen(samples[1:]))
        else:
            yield from finder.cut(*finder.screen(samples))
    yield from finder.cut(*finder.screen(None)) + finder.close()
