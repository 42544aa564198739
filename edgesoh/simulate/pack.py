"""A simulated pack: script what happens to it, get the samples that its BMS reports, and ask it the truth."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from edgesoh.errors import PackError
from edgesoh.pack import CHEMISTRIES, Pack
from edgesoh.samples import Floats, Samples
from edgesoh.simulate.cells import CELSIUS, RATE, REFERENCE_CELSIUS, STORED, TIME, Cells, at_rest, steps
from edgesoh.simulate.materials import MATERIALS
from edgesoh.simulate.sensor import Sensor

_YEAR_S = 365.25 * 86400
_TAPER_MARGIN = 0.8  # the charger stops safely below the rate at which the engine takes a charge as finished
_TRIP_MARGIN_V = 0.05  # the BMS trips this far above the charger's limit
_LEAST_HEALTH = 0.05
_NOTED_CHANGE = 1e-4  # of a cell's health; this bounds the history
_CLOCK_SLACK_S = 0.005  # an action's last sample is still its own after a wire has rounded the time
_BLOCK_STEPS = 2048
_CHECK_UP_INTERVAL_S = 60.0


class SimulatedPack:
    """Cells in series behind a BMS. Each action moves the pack's clock on and returns that time's samples.

    It starts at rest, at `soh` and `soc`. Capacity is what it delivers at `rate_c` (default by chemistry),
    which is also the rate of a charge or discharge that names none. The fades are shares of the new capacity.
    `cell_capacities` and `cell_resistances` are factors, and `cell_soc_offsets` are added to `soc`; each
    has an entry a cell. `ambient_c`, `interval_s`, `sensor` and the fades may be set at any time.
    """

    def __init__(
        self,
        pack: Pack,
        *,
        soh: float = 1.0,
        soc: float = 0.5,
        rate_c: float | None = None,
        fade_per_cycle: float = 0.0002,
        fade_per_year: float = 0.01,
        cell_capacities: ArrayLike = 1.0,
        cell_resistances: ArrayLike = 1.0,
        cell_soc_offsets: ArrayLike = 0.0,
        ambient_c: float = REFERENCE_CELSIUS,
        sensor: Sensor | None = None,
        interval_s: float = 30.0,
        start_s: float = 0.0,
        seed: int = 0,
    ) -> None:
        material, series = MATERIALS[pack.chemistry], pack.series or 1
        self.pack = replace(pack, series=series)
        self.rate_c = _positive("rate_c", material.usual_rate_c if rate_c is None else rate_c)
        self.charge_efficiency = material.charge_efficiency
        self.fade_per_cycle, self.fade_per_year = fade_per_cycle, fade_per_year
        self.ambient_c, self.sensor = ambient_c, sensor or Sensor()
        self.interval_s = _positive("interval_s", interval_s)
        self._rng = np.random.default_rng(seed)
        self._tripped = 0.0  # the sign of the current that the BMS is blocking

        if not _LEAST_HEALTH <= soh <= 2:
            raise PackError(f"soh of a simulated pack is a share, from {_LEAST_HEALTH} to 2, not {soh:g}")
        offsets = _per_cell("cell_soc_offsets", cell_soc_offsets, series, -1, 1)
        one = np.ones(1)
        cell = Cells(material, 1.0, one * soh, one, one / 2, at_rest(start_s, ambient_c))
        for _ in range(3):  # size the cell so that it delivers `soh` between this pack's own limits
            cell = replace(cell, size=cell.size * soh / self._check_up(cell))
        self._cells = replace(
            cell,
            health=soh * _per_cell("cell_capacities", cell_capacities, series, _LEAST_HEALTH, 2),
            resistance=_per_cell("cell_resistances", cell_resistances, series, 0.01, 100),
            soc=_per_cell("soc plus cell_soc_offsets", soc + offsets, series, 0, 1),
        )
        self._history = [self._cells]

    @property
    def time_s(self) -> float:
        return float(self._cells.now[TIME])

    @property
    def cell_socs(self) -> Floats:
        """Each cell's true state of charge, on its own voltage curve."""
        return self._cells.soc.copy()

    @property
    def soh(self) -> float:
        """The true state of health: what a full charge would deliver now, at 25 degrees and `rate_c`."""
        return self._check_up(self._cells)

    @property
    def capacity_ah(self) -> float:
        return self.soh * self.pack.rated_ah

    def soh_at(self, time_s: float) -> float:
        """The true state of health during the action that was under way at `time_s`."""
        later = bisect_left(self._history, time_s - _CLOCK_SLACK_S, key=lambda cells: float(cells.now[TIME]))
        return self._check_up(self._history[max(later - 1, 0)])

    def charge(
        self, rate_c: float | None = None, *, ah: float | None = None, until_c: float | None = None
    ) -> Samples:
        """Charge steadily, then hold the highest cell at `full_v` until the current falls to `until_c`.

        With `ah`, stop once that much has gone in.
        """
        rate_c = self._rate(rate_c)
        least_c = self._taper_c if until_c is None else _positive("until_c", until_c)
        most = self._share(ah) * self.charge_efficiency
        path = self._charge(self._cells, rate_c, most, least_c, self.interval_s, self.ambient_c)
        self._tripped = 0.0
        return self._take(path)

    def discharge(self, rate_c: float | None = None, *, ah: float | None = None) -> Samples:
        """Discharge steadily until the lowest cell is at `empty_v`, or until `ah` has been drawn."""
        path, _ = self._steady(
            self._cells, -self._rate(rate_c), self._share(ah), self.interval_s, self.ambient_c
        )
        self._tripped = 0.0
        return self._take(path)

    def rest(self, duration_s: float) -> Samples:
        step_s = steps(_positive("duration_s", duration_s), self.interval_s)
        return self._take(self._cells.follow(np.zeros_like(step_s), step_s, self.ambient_c))

    def gap(self, duration_s: float) -> None:
        """Rest unlogged. For a gap in which more happens, throw away the samples of other actions."""
        step_s = np.array([_positive("duration_s", duration_s)])
        self._take(self._cells.follow(np.zeros(1), step_s, self.ambient_c))

    def drive(self, current_a: ArrayLike) -> Samples:
        """Demand each current for one `interval_s`.

        When a cell reaches a limit, the BMS adds a sample and blocks the current until the demand reverses.
        """
        demand_c = np.array(current_a, dtype=np.float64, ndmin=1) / self.pack.rated_ah
        if demand_c.ndim != 1 or not demand_c.size or not np.isfinite(demand_c).all():
            raise PackError("current_a must be one or more finite currents, one for each interval")
        times_s = self.time_s + self.interval_s * np.arange(1, len(demand_c) + 1)
        batches = []
        while (done := int(np.searchsorted(times_s, self.time_s + 1e-3 * self.interval_s))) < len(times_s):
            rate_c = demand_c[done : done + _BLOCK_STEPS].copy()
            released = np.maximum.accumulate(rate_c * self._tripped < 0) | (self._tripped == 0)
            rate_c[~released] = 0
            step_s = np.diff(times_s[done : done + _BLOCK_STEPS], prepend=self.time_s)
            path = self._cells.follow(rate_c, step_s, self.ambient_c)
            path, cut = self._cells.cut_off(path, self.pack.empty_v, self.pack.full_v + _TRIP_MARGIN_V)
            if released[len(path) - 1]:
                self._tripped = float(np.sign(path[-1, RATE])) if cut else 0.0
            batches.append(self._take(path))
        return Samples.join(batches)

    def lose_capacity(self, share: float, *, cell: int | None = None) -> None:
        """Take `share` of what is left, at once, from every cell or from one (counted from 0)."""
        if not 0 <= share < 1:
            raise PackError(f"the share of capacity to lose must be from 0 to below 1, not {share:g}")
        health = self._cells.health.copy()
        health[slice(None) if cell is None else cell] *= 1 - share
        self._set_health(health)

    @property
    def _taper_c(self) -> float:
        return _TAPER_MARGIN * CHEMISTRIES[self.pack.chemistry].taper_c

    def _rate(self, rate_c: float | None) -> float:
        return self.rate_c if rate_c is None else _positive("rate_c", rate_c)

    def _share(self, ah: float | None) -> float:
        return math.inf if ah is None else _positive("ah", ah) / self.pack.rated_ah

    def _steady(
        self, cells: Cells, rate_c: float, most: float, interval_s: float, ambient_c: float
    ) -> tuple[Floats, bool]:
        """The path until `most` is stored or drawn, or a cell reaches its limit; and whether one did."""
        if rate_c > 0:
            hours = min(most, cells.room()) / (rate_c * cells.material.charge_efficiency)
        else:
            hours = min(most, cells.reserve()) / -rate_c
        step_s = steps(3600 * hours, interval_s)
        path = cells.follow(np.full_like(step_s, rate_c), step_s, ambient_c)
        return cells.cut_off(path, self.pack.empty_v, self.pack.full_v)

    def _charge(
        self, cells: Cells, rate_c: float, most: float, least_c: float, interval_s: float, ambient_c: float
    ) -> Floats:
        steady, at_limit = self._steady(cells, rate_c, most, interval_s, ambient_c)
        if not at_limit:
            return steady
        held = cells.after(steady).hold(self.pack.full_v, rate_c, least_c, interval_s, ambient_c)
        held[:, STORED] += steady[-1, STORED]
        return np.vstack([steady, held[held[:, STORED] <= most]])

    def _check_up(self, cells: Cells) -> float:
        """Measure a copy of `cells` as a laboratory would: charge, rest, and discharge to empty."""
        conditions = _CHECK_UP_INTERVAL_S, REFERENCE_CELSIUS
        rested = at_rest(0, REFERENCE_CELSIUS)
        # From empty, so that the present state of charge plays no part.
        cells = replace(cells, now=rested)
        cells = cells.after(self._steady(cells, -self.rate_c, math.inf, *conditions)[0])
        cells = cells.after(self._charge(cells, self.rate_c, math.inf, self._taper_c, *conditions))
        path, _ = self._steady(replace(cells, now=rested), -self.rate_c, math.inf, *conditions)
        return -float(path[-1, STORED])

    def _take(self, path: Floats) -> Samples:
        """Move to the end of `path`, wear by it, and report it."""
        cells_v = self._cells.voltages(path)
        cycles = np.abs(np.diff(path[:, STORED], prepend=0)).sum() / 2
        years = (path[-1, TIME] - self.time_s) / _YEAR_S
        self._cells = self._cells.after(path)
        self._set_health(self._cells.health - self.fade_per_cycle * cycles - self.fade_per_year * years)
        current_a = path[:, RATE] * self.pack.rated_ah
        return self.sensor.read(path[:, TIME], current_a, path[:, CELSIUS], cells_v, self._rng)

    def _set_health(self, health: Floats) -> None:
        self._cells = replace(self._cells, health=np.maximum(health, _LEAST_HEALTH))
        if np.abs(self._cells.health - self._history[-1].health).max() >= _NOTED_CHANGE:
            self._history.append(self._cells)


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise PackError(f"{name} of a simulated pack must be above 0, not {value:g}")
    return value


def _per_cell(name: str, given: ArrayLike, series: int, least: float, most: float) -> Floats:
    values = np.asarray(given, dtype=np.float64)
    if values.shape not in ((), (series,)) or not np.all((values >= least) & (values <= most)):
        raise PackError(
            f"{name} must be one value, or one for each of {series} cells, from {least} to {most}"
        )
    return values * np.ones(series)
