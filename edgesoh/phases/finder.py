"""Drives the screening and phase kernels over batches of samples."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edgesoh.errors import PackError
from edgesoh.kernels.phases import PhaseCutter
from edgesoh.kernels.screen import Screen
from edgesoh.pack import Pack, series_of, with_series
from edgesoh.phases.fullness import Fullness
from edgesoh.phases.limits import phase_limits, screen_limits
from edgesoh.phases.phase import Kind, Phase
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


class PhaseFinder:
    """Two steps, so that a caller can look at the screened samples: `screen`, then `cut`."""

    def __init__(self, pack: Pack, cell_count: int) -> None:
        if cell_count not in (0, pack.series):
            raise PackError(f"the samples have {cell_count} cell voltages, but --series is {pack.series}")
        self._pack = pack
        self._width = FIRST_CELL + cell_count
        self._screen = Screen(screen_limits(pack), self._width)
        self._cutter = PhaseCutter(phase_limits(pack), self._width, TRACE_POINTS, QUEUE_SAMPLES)
        self._fullness = Fullness(pack)

    @property
    def tally(self) -> Counter[str]:
        """Dropped samples by cause, and gaps."""
        return Counter(self._screen.tally)

    @property
    def settled_s(self) -> float:
        """No phase still to come ends before this time."""
        return self._cutter.settled_s

    def screen(self, samples: Samples | None) -> tuple[Floats, NDArray[np.uint8]]:
        """The rows that pass and their gap flags. The newest is held back until the next call, or `None`."""
        if samples is None:
            return self._screen.push(np.empty((0, self._width)), flush=True)
        return self._screen.push(self._fit(samples.table))

    def cut(self, rows: Floats, after_gap: NDArray[np.uint8]) -> list[Phase]:
        return [self._phase(closed) for closed in self._cutter.push(rows, after_gap)]

    def close(self) -> list[Phase]:
        return [self._phase(closed) for closed in self._cutter.flush()]

    def _fit(self, table: Floats) -> Floats:
        cell_count = table.shape[1] - FIRST_CELL
        if table.shape[1] == self._width:
            return table
        if cell_count not in (0, self._pack.series):
            raise PackError(
                f"the samples have {cell_count} cell voltages, but --series is {self._pack.series}"
            )
        fitted = np.full((len(table), self._width), np.nan)
        fitted[:, :FIRST_CELL] = table[:, :FIRST_CELL]
        return fitted

    def _phase(self, closed: "Closed") -> Phase:
        summary, points = closed
        current_a = points[:, CURRENT]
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
                full_at_ah=_known(summary["full_at_ah"]),
                reached_full=False,
                empty_at_ah=_known(summary["empty_at_ah"]),
                empty_at_s=_known(summary["empty_at_s"]),
            )
        )


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def find_phases(batches: Iterable[Samples], pack: Pack) -> tuple[Pack, Iterator[Phase]]:
    """The phases of one pack's whole log, and the pack with its series count settled."""
    remaining = iter(batches)
    for first in remaining:
        pack = settle_series(pack, first)
        if pack.series is not None:
            return pack, _phases(PhaseFinder(pack, first.cell_voltages_v.shape[1]), chain([first], remaining))
    return pack, iter(())


def _phases(finder: PhaseFinder, batches: Iterable[Samples]) -> Iterator[Phase]:
    for samples in chain(batches, [None]):
        yield from finder.cut(*finder.screen(samples))
    yield from finder.close()
