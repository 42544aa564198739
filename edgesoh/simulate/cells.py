"""The physics of cells in series: an equivalent circuit with one RC pair, hysteresis and a thermal mass.

A *path* is a table of states, a row an instant, worked out for a whole profile at once. Currents are in C and
charge is a share of the rated capacity, so nothing here depends on the pack's size.
"""

from dataclasses import dataclass, replace

import numpy as np

from edgesoh.samples import Floats
from edgesoh.simulate.materials import ENTROPY_KNOTS, SOC_KNOTS, Material

# Columns of a path. STORED counts from the path's start, and LAGGED is the current in the RC pair's resistor.
TIME, RATE, STORED, LAGGED, HYSTERESIS, CELSIUS = range(6)

REFERENCE_CELSIUS = 25.0
_ZERO_C_IN_K = 273.15
_ACTIVATION_K = 2500.0  # resistance doubles from 25 to about 2 degrees
_RESISTANCE_PER_WEAR = 2.5  # half as much again at 80 % of the capacity
_HYSTERESIS_SOC = 0.03
_COOLING_S = 900.0
_KELVIN_PER_W_PER_AH = 50.0
_HEAT_PASSES = 3  # heat lowers the resistance that makes it
_HOLD_GRID = np.linspace(0, 1, 200) ** 2
_FRACTIONS = np.linspace(0, 1, 65)
_SHORTEST_S = 0.01
_FORGOTTEN = 40.0  # time constants after which nothing is left of a lag's past
_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True)
class Cells:
    """Cells at one instant. The arrays have an entry a cell; all cells share a current and a temperature."""

    material: Material
    size: float  # of a new cell
    health: Floats  # share of `size` that is left
    resistance: Floats  # a factor, before wear
    soc: Floats
    now: Floats  # a row of a path

    def follow(self, rate_c: Floats, step_s: Floats, ambient_c: float) -> Floats:
        """The path at the end of each step, through which its rate flows."""
        material, now = self.material, self.now
        stored = np.where(rate_c > 0, material.charge_efficiency, 1) * rate_c * step_s / 3600
        path = np.empty((len(rate_c), len(now)))
        path[:, TIME] = now[TIME] + np.cumsum(step_s)
        path[:, RATE] = rate_c
        path[:, STORED] = np.cumsum(stored)
        path[:, LAGGED] = _lag(now[LAGGED], rate_c, step_s / material.relaxation_s)
        path[:, HYSTERESIS] = _lag(now[HYSTERESIS], np.sign(rate_c), np.abs(stored) / _HYSTERESIS_SOC)

        soc = self.soc.mean() + path[:, STORED] / (self.size * self.health.mean())
        joule = rate_c * self._drop_v(soc, rate_c, path[:, LAGGED]) * self._worn_resistance().mean()
        entropic = rate_c * 1e-6 * np.interp(soc, ENTROPY_KNOTS, material.entropy_uv_per_k)
        celsius = np.full(len(rate_c), now[CELSIUS])
        for _ in range(_HEAT_PASSES if rate_c.any() else 1):
            heat = joule * _cold_factor(celsius) + entropic * (celsius + _ZERO_C_IN_K)
            celsius = _lag(now[CELSIUS], ambient_c + _KELVIN_PER_W_PER_AH * heat, step_s / _COOLING_S)
        path[:, CELSIUS] = celsius
        return path

    def hold(
        self, limit_v: float, most_c: float, least_c: float, interval_s: float, ambient_c: float
    ) -> Floats:
        """The path of a charge that holds the highest cell at `limit_v` until it takes only `least_c`.

        The RC pair is taken as settled, which makes the current a function of the charge alone.
        """
        grid = np.tile(self.now, (len(_HOLD_GRID), 1))
        grid[:, STORED] = stored = _HOLD_GRID * self.room()
        grid[:, HYSTERESIS] = 1 - (1 - self.now[HYSTERESIS]) * np.exp(-stored / _HYSTERESIS_SOC)
        grid[:, [RATE, LAGGED]] = 0
        open_v = self.voltages(grid)
        grid[:, [RATE, LAGGED]] = 1
        rate_c = np.minimum(((limit_v - open_v) / (self.voltages(grid) - open_v)).min(axis=1), most_c)
        end = int(np.argmax(rate_c <= least_c))
        if end == 0:
            return grid[:0]
        stored[end] = np.interp(least_c, rate_c[[end, end - 1]], stored[[end, end - 1]])
        stored, rate_c = stored[: end + 1], np.maximum(rate_c[: end + 1], least_c)

        taken_s = 3600 * stored / self.material.charge_efficiency  # seconds at 1 C
        grid_s = np.append(0, np.cumsum(2 * np.diff(taken_s) / (rate_c[1:] + rate_c[:-1])))
        step_s = steps(grid_s[-1], interval_s)
        time_s = np.cumsum(step_s)
        path = self.follow(np.diff(np.interp(time_s, grid_s, taken_s), prepend=0) / step_s, step_s, ambient_c)
        path[:, RATE] = path[:, LAGGED] = np.interp(time_s, grid_s, rate_c)
        return path

    def voltages(self, path: Floats) -> Floats:
        """Each cell's voltage along `path`."""
        soc = self._soc(path)
        drop_v = self._drop_v(soc, path[:, RATE, None], path[:, LAGGED, None])
        return np.asarray(
            1e-3 * np.interp(soc, SOC_KNOTS, self.material.open_mv)
            + self.material.hysteresis_v * path[:, HYSTERESIS, None]
            + drop_v * self._worn_resistance() * _cold_factor(path[:, CELSIUS, None])
        )

    def cut_off(self, path: Floats, low_v: float, high_v: float) -> tuple[Floats, bool]:
        """`path` up to the instant at which a cell is driven to either limit, and whether one is."""

        def excess_v(rows: Floats) -> Floats:
            volts, rate_c = self.voltages(rows), rows[:, RATE]
            beyond_v = np.where(rate_c > 0, volts.max(axis=1) - high_v, low_v - volts.min(axis=1))
            return np.where(rate_c == 0, -1.0, beyond_v)

        beyond = np.flatnonzero(excess_v(path) >= 0)
        if not beyond.size:
            return path, False
        last = beyond[0]
        before = (path[last - 1] if last else self.now).copy()
        before[RATE] = path[last, RATE]
        change = path[last] - before
        excess = np.maximum.accumulate(excess_v(before + _FRACTIONS[:, None] * change))
        fraction = np.clip(np.interp(0, excess, _FRACTIONS), min(_SHORTEST_S / change[TIME], 1), 1)
        return np.vstack([path[:last], before + fraction * change]), True

    def after(self, path: Floats) -> "Cells":
        """The cells at the end of `path`."""
        now = path[-1].copy()
        now[STORED] = 0
        return replace(self, soc=self._soc(path[-1:])[0], now=now)

    def room(self) -> float:
        """More charge than the cells can take."""
        return float(np.min((SOC_KNOTS[-1] - self.soc) * self.size * self.health))

    def reserve(self) -> float:
        """More charge than the cells can give."""
        return float(np.min((self.soc - SOC_KNOTS[0]) * self.size * self.health))

    def _soc(self, path: Floats) -> Floats:
        return self.soc + path[:, STORED, None] / (self.size * self.health)

    def _worn_resistance(self) -> Floats:
        return np.asarray(self.resistance * (1 + _RESISTANCE_PER_WEAR * np.maximum(1 - self.health, 0)))

    def _drop_v(self, soc: Floats, rate_c: Floats, lagged_c: Floats) -> Floats:
        """Polarisation grows as a charge nears full, and as a discharge nears empty."""
        material = self.material
        filling = (material.saturation / np.maximum(1.02 - soc, 0.002)) ** 2
        emptying = 2 * np.exp(-np.maximum(soc, 0) / 0.08)
        polarisation_v = material.polarisation_v * (1 + np.where(lagged_c > 0, filling, emptying))
        return np.asarray(material.ohmic_v * rate_c + polarisation_v * lagged_c)


def at_rest(time_s: float, celsius: float) -> Floats:
    """The row of cells that have long been left alone."""
    return np.array([time_s, 0, 0, 0, 0, celsius], dtype=np.float64)


def steps(duration_s: float, interval_s: float) -> Floats:
    """Steps that fill `duration_s`. As on a cycler, the first is short and the last ends on time."""
    times_s = np.arange(min(1.0, interval_s), duration_s - _SHORTEST_S, interval_s)
    return np.diff(np.concatenate([[0], times_s, [max(duration_s, _SHORTEST_S)]]))


def _cold_factor(celsius: Floats) -> Floats:
    return np.exp(_ACTIVATION_K * (1 / (celsius + _ZERO_C_IN_K) - 1 / (REFERENCE_CELSIUS + _ZERO_C_IN_K)))


def _lag(start: float, target: Floats, time_constants: Floats) -> Floats:
    """A first-order lag, exact for a target that is steady within each step."""
    time_constants = np.minimum(time_constants, _FORGOTTEN)
    pulled, elapsed = -np.expm1(-time_constants) * target, time_constants.cumsum()
    done, before = 0, 0.0
    while done < len(pulled):  # in blocks, within which the exponential cannot overflow
        end = int(elapsed.searchsorted(before + _LARGEST_EXPONENT))
        growth = np.exp(elapsed[done:end] - before)
        pulled[done:end] = (start + (pulled[done:end] * growth).cumsum()) / growth
        done, before, start = end, elapsed[end - 1], pulled[end - 1]
    return np.asarray(pulled)
