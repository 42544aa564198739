"""Checks a device's charge counter against its current, and reads from it what flowed while frames were lost."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from edgesoh.link.reading import Reading

# Charges are shares of the rated capacity.
_SHORT_RUN, _LONG_RUN = 0.02, 0.2  # the one shows a stuck counter soon, and the other a wrong gain
_GAIN_SLACK, _STEP_SLACK, _OFFSET_SLACK_C = 0.02, 0.0005, 0.002
_LEAST_PEAK_C, _PEAK_ROOM = 1.0, 2.0
_UNEVENTFUL, _UNEVENTFUL_C = 1e-5, 0.02
_NOTABLE = 0.003


class Before(NamedTuple):
    """What comes before a reading, as `Samples` has it."""

    after_gap: bool = False
    bridged_ah: float | None = None


@dataclass(slots=True)
class _Run:
    """Sums over readings with none missing between them."""

    integral_ah: float = 0.0
    counted_ah: float = 0.0
    moved_ah: float = 0.0
    hours: float = 0.0
    step_squares: float = 0.0  # a step of the current may have come at any time between its two samples
    # A counter may lag by a frame. It then has the interval before the run, and lacks the latest.
    earlier_ah: float = 0.0
    latest_ah: float = 0.0

    def add(self, integral_ah: float, counted_ah: float, hours: float, step_a: float) -> None:
        self.integral_ah += integral_ah
        self.counted_ah += counted_ah
        self.moved_ah += abs(integral_ah)
        self.hours += hours
        self.step_squares += (step_a * hours) ** 2
        self.latest_ah = integral_ah

    def slack_ah(self, rated_ah: float) -> float:
        floor_ah = (_STEP_SLACK + _OFFSET_SLACK_C * self.hours) * rated_ah
        timing_ah = max(math.sqrt(self.step_squares), abs(self.latest_ah - self.earlier_ah))
        return floor_ah + _GAIN_SLACK * self.moved_ah + timing_ah


class ChargeCounter:
    """For one pack. The counter is believed once it has followed the current, and until it fails to."""

    def __init__(self, rated_ah: float) -> None:
        self.last: Reading | None = None  # set it to None if the engine did not get that reading
        self.complaint: str | None = None  # the first
        self._rated_ah = rated_ah
        self._runs = {_SHORT_RUN: _Run(), _LONG_RUN: _Run()}
        self._proof = _SHORT_RUN  # the run that earns trust
        self._trusted = False
        self._on_credit = False  # the counter has bridged a notable hole, and has not been checked since
        self._peak_a = _LEAST_PEAK_C * rated_ah

    def take(self, reading: Reading) -> Before:
        last, self.last = self.last, reading
        usual = Before(reading.after_gap)
        if last is None or last.frame is None or reading.frame is None or last.frame.run != reading.frame.run:
            self._on_credit = False
            return usual
        if last.counter_ah is None or reading.counter_ah is None:
            return usual
        hours, step_a = (reading.time_s - last.time_s) / 3600, reading.current_a - last.current_a
        integral_ah = (last.current_a + reading.current_a) / 2 * hours
        counted_ah = reading.counter_ah - last.counter_ah
        self._peak_a = max(self._peak_a, abs(reading.current_a))
        if reading.frame.number == last.frame.number + 1:
            for run in self._runs.values():
                run.add(integral_ah, counted_ah, hours, step_a)
            on_credit = self._on_credit
            # A counter that fails just after a hole may have failed within it. A gap takes the count back.
            return Before(True) if not self._judge() and on_credit else usual

        if not self._trusted:
            return usual
        if abs(counted_ah) > _PEAK_ROOM * self._peak_a * hours + _STEP_SLACK * self._rated_ah:
            self._distrust(f"jumped by {counted_ah:.3g} Ah in {3600 * hours:.0f} s")
            return usual
        surprise = abs(counted_ah - integral_ah) / self._rated_ah
        if reading.after_gap or surprise > _NOTABLE:
            self._on_credit, self._runs[_SHORT_RUN] = True, _Run()
        elif surprise < _UNEVENTFUL and abs(step_a) < _UNEVENTFUL_C * self._rated_ah:
            return usual  # a mark would add nothing but bytes in the store
        return Before(bridged_ah=round(counted_ah, 9))

    def _judge(self) -> bool:
        """Return whether the counter agrees with the current."""
        for length, run in self._runs.items():
            slack_ah = run.slack_ah(self._rated_ah)
            if abs(run.counted_ah - run.integral_ah) > slack_ah:
                self._distrust(
                    f"moved by {run.counted_ah:.3g} Ah while the current gave {run.integral_ah:.3g} Ah"
                )
                return False
            # Agreement proves nothing if a counter that stood still would have agreed too.
            proven = abs(run.integral_ah) > max(length * self._rated_ah, 4 * slack_ah)
            if proven:
                self._trusted |= length >= self._proof
                self._on_credit = False
            if proven or slack_ah > 2 * length * self._rated_ah:
                self._runs[length] = _Run(earlier_ah=run.latest_ah)
        return True

    def _distrust(self, fault: str) -> None:
        self._trusted = self._on_credit = False
        self._runs, self._proof = {length: _Run() for length in self._runs}, _LONG_RUN
        self.complaint = self.complaint or (
            f"the device's charge counter {fault}, so it does not bridge lost frames; check its sign and unit"
        )
