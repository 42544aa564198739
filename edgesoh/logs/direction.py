"""Gives a sign to a current that was logged without one."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from edgesoh.errors import LogError
from edgesoh.samples import CURRENT, TIME, VOLTAGE, Floats

_IDLE = 0.02  # of the greatest current
_FEWEST_STEPS, _ENOUGH_STEPS = 6, 100
_MOST_FALL = 0.08  # of the voltage, in a log that only charges


@lru_cache(maxsize=256)
def direction_of(state: str) -> float:
    """-1 for `D`, `CC DChg` or `Discharging`, 1 for `C` or `Charge`, and 0 for anything else."""
    if re.search(r"\bd\b|dis|dch|dsg|entlad", words := state.lower().replace("_", " ")):
        return -1.0
    return 1.0 if re.search(r"\bc\b|charg|chg|\bcha\b|lad", words) else 0.0


class SignWatch:
    """Refuses a log whose voltage shows that positive current does not mean charging."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._signed = False
        self._steps = self._contrary_steps = 0
        self._peak = np.zeros((2, 1))  # the highest voltage under load so far, and the current then

    def __call__(self, rows: Floats) -> None:
        if self._steps < _ENOUGH_STEPS:
            self._watch_steps(rows)
        if not self._signed:
            self._watch_fall(rows)

    def _watch_steps(self, rows: Floats) -> None:
        """The voltage steps up when the current does."""
        amps, volts = rows[np.isfinite(rows[:, CURRENT] + rows[:, VOLTAGE])][:, [CURRENT, VOLTAGE]].T
        steps = np.abs(np.diff(amps)) > 0.3 * np.abs(amps).max(initial=0)
        steps &= np.abs(np.diff(volts)) > 1e-3 * np.abs(volts[1:])
        self._steps += int(steps.sum())
        self._contrary_steps += int((np.diff(amps) * np.diff(volts) < 0)[steps].sum())
        if self._contrary_steps >= max(_FEWEST_STEPS, 0.9 * self._steps):
            raise LogError(
                f"{self._path}: the voltage drops whenever the current rises, so discharge seems positive; "
                "give --invert-current, or --current-sign signed if it is right as it stands"
            )

    def _watch_fall(self, rows: Floats) -> None:
        volts, amps = np.hstack([self._peak, rows[:, [VOLTAGE, CURRENT]].T])
        idle_a = _IDLE * np.nanmax(np.abs(amps))
        self._signed = bool((amps < -idle_a).any())
        loaded = (amps > idle_a) & (volts > 0.5)
        if self._signed or not loaded.any():
            return
        volts, amps = volts[loaded], amps[loaded]
        peak = np.maximum.accumulate(
            np.where(volts == np.maximum.accumulate(volts), np.arange(len(volts)), 0)
        )
        self._peak = np.array([[volts[peak[-1]]], [amps[peak[-1]]]])
        # A charge's voltage falls too when its current does.
        if ((volts < (1 - _MOST_FALL) * volts[peak]) & (amps > 0.5 * amps[peak])).sum() >= 3:
            raise LogError(
                f"{self._path}: the current is never negative, yet the voltage falls under it; give "
                "--direction-column, --current-sign discharge or --invert-current, or --current-sign signed "
                "if it does charge"
            )


class StepSummary:
    """Signs each run of current from a list of steps such as `*1-2,D-CC,1.244,4.048`: mode, Ah and Wh."""

    def __init__(self, path: str, preamble: Sequence[str]) -> None:
        self._path = path
        modes = set(re.findall(r"\b([CD])-C[A-Z]\b", "\n".join(preamble).upper()))
        if not modes:
            raise LogError(
                f"{path}: the current has no sign, and no step says its direction; give --current-sign"
            )
        self._only = None if len(modes) > 1 else direction_of(modes.pop())
        self._runs = [] if self._only else self._runs_in(preamble)
        self._counted_ah = np.zeros(len(self._runs))
        self._begun, self._last_s, self._last_a = 0, math.nan, 0.0

    def _runs_in(self, preamble: Sequence[str]) -> list[tuple[float, float]]:
        """The direction and Ah of the steps between one wait and the next."""
        runs: list[tuple[float, float]] = []
        waited = True
        for line in preamble:
            if not (
                step := re.match(r"\W*\d+-\d+\W+([a-z-]+)\W+(\d+(\.\d+|,\d+(?=[;\t\"]))?)", line.lower())
            ):
                continue
            sign, ah = direction_of(step[1]), float(step[2].replace(",", "."))
            if sign and ah:
                if not waited and sign != runs[-1][0]:
                    raise self._refusal("a charge and a discharge have no wait between them")
                runs.append((sign, ah if waited else ah + runs.pop()[1]))
            waited = not sign or (waited and not ah)
        return runs

    def __call__(self, rows: Floats) -> None:
        if self._only:
            rows[:, CURRENT] = self._only * np.abs(rows[:, CURRENT])
            return
        known = np.flatnonzero(np.isfinite(rows[:, TIME] + rows[:, CURRENT]))
        time_s = np.append(self._last_s, rows[known, TIME])
        amps = np.append(self._last_a, np.abs(rows[known, CURRENT]))
        flowing = amps[1:] > 0
        run = self._begun - 1 + np.cumsum(flowing & (amps[:-1] == 0))[flowing]
        self._begun, self._last_s, self._last_a = run.max(initial=self._begun - 1) + 1, time_s[-1], amps[-1]
        if self._begun > len(self._runs):
            raise self._refusal("the samples hold more steps than the summary")
        np.add.at(self._counted_ah, run, np.nan_to_num(amps[1:] * np.diff(time_s))[flowing] / 3600)
        signs, stated_ah = np.reshape(self._runs, (-1, 2)).T
        excess = (self._counted_ah - stated_ah) / (0.05 * stated_ah + 0.02)
        if (excess > 1).any() or (excess[: max(self._begun - 1, 0)] < -1).any():
            raise self._refusal("the samples' steps do not match the summary's")
        rows[known[flowing], CURRENT] = signs[run] * amps[1:][flowing]

    def _refusal(self, cause: str) -> LogError:
        return LogError(
            f"{self._path}: the current has no sign, and {cause}; "
            "add a column of C and D and give --direction-column"
        )
