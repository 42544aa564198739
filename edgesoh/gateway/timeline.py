"""Gives readings their stored time, which always rises, through restarts and a clock that is set."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from edgesoh.link.clock import Clock, uptime_s
from edgesoh.link.decoder import LONGEST_LOSS_S
from edgesoh.link.reading import Reading
from edgesoh.samples import UNIX_TIMES_S

log = logging.getLogger(__name__)

DAY_S = 86400.0
ASTRAY_S = 30.0  # stored time may be this far from the clock, as following the clock costs a gap
# Time cannot be taken back, so a leap from one likely date to a far later one must last to be believed.
LEAP_S, LEAP_LASTS_S = 30 * DAY_S, 600.0
MOST_LEAD_S = 7 * DAY_S  # a clock that is further behind the store is itself taken to be wrong
LONGEST_BOOT_S = 600.0
PACE_TOLD_S = 10.0  # in this long a replay shows itself, by outrunning the gateway's clock


def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


@dataclass(frozen=True)
class Clocks:
    """The machine's two clocks. Uptimes can be compared only within one `boot`, which is empty if unknown."""

    wall: Clock = field(default_factory=lambda: time.time)
    uptime: Clock = uptime_s
    boot: str = field(default_factory=_boot_id)


class Timeline:
    """For one pack, whose readings are stamped by `clocks.uptime` or by the device.

    Stored time is a reading's time plus a shift. The shift changes only across a gap or in a rest, so no
    change of a clock makes charge. `latest_s` and `notes` are those of the last reading that was stored.
    """

    def __init__(
        self,
        name: str,
        clocks: Clocks,
        rest_a: float,
        latest_s: float | None,
        notes: Mapping[str, float | str],
    ) -> None:
        self._name, self._clocks, self._rest_a = name, clocks, rest_a
        self._latest_s = -math.inf if latest_s is None else latest_s
        self._device_s = float(notes["device_s"]) if "device_s" in notes else None
        same_boot = clocks.boot and notes.get("boot") == clocks.boot and "uptime_s" in notes
        self._arrived_s = float(notes["uptime_s"]) if same_boot else None
        self._shift_s: float | None = None
        self._gap = False
        self._leap_seen_s = math.inf
        self._repeats: tuple[float, float] | None = None  # the first repeated reading's arrival and own time
        self._repeated_s: float | None = None  # the latest one's own time

    @property
    def notes(self) -> dict[str, float | str]:
        known = {"boot": self._clocks.boot, "uptime_s": self._arrived_s, "device_s": self._device_s}
        return {key: value for key, value in known.items() if value is not None}

    def interrupt(self) -> None:
        """The next reading follows a gap, and may come from a new connection whose times begin anew."""
        self._shift_s, self._gap = None, True

    def place(self, reading: Reading, arrived_s: float) -> Reading | None:
        """`reading` at its stored time, or None if the store is past it already."""
        own_s = reading.device_s if reading.dated else None
        skew_s = self._clocks.wall() - self._clocks.uptime()
        right_s = reading.time_s + skew_s if own_s is None else own_s
        if reading.after_gap and reading.device_s is not None:
            went_back = self._device_s is not None and reading.device_s < self._device_s
            if reading.dated or went_back:  # its clock may have been set, or its replay begun again
                self.interrupt()
        if self._shift_s is None:
            resumed_s = self._resume(reading, arrived_s, right_s)
            if resumed_s is None:
                return None
            self._shift_s = resumed_s - reading.time_s
        time_s = reading.time_s + self._shift_s
        # A timer that runs fast is no reason to move on.
        behind_s = (min(right_s, arrived_s + skew_s) if own_s is None else own_s) - time_s
        self._gap |= reading.after_gap
        if self._should_jump(time_s, behind_s, arrived_s if own_s is None else None):
            log.warning(
                "%s: the clock has gained %s; no charge is counted across that", self._name, _span(behind_s)
            )
            time_s, self._gap = time_s + behind_s, True
        elif reading.device_s is None and (self._gap or abs(reading.current_a) <= self._rest_a):
            lead_s = time_s - right_s
            if 1 < lead_s < MOST_LEAD_S:
                time_s -= min(lead_s, max(time_s - self._latest_s, 0) / 2)
        self._shift_s = time_s - reading.time_s
        time_s = round(time_s, 3)
        if time_s <= self._latest_s:
            return None
        after_gap, self._gap = self._gap, False
        self._latest_s, self._arrived_s, self._device_s = time_s, arrived_s, reading.device_s
        return replace(reading, time_s=time_s, after_gap=after_gap)

    def _should_jump(self, time_s: float, behind_s: float, arrived_s: float | None) -> bool:
        if behind_s < LEAP_S or time_s < UNIX_TIMES_S[0] or arrived_s is None:
            self._leap_seen_s = math.inf
            return behind_s > ASTRAY_S
        self._leap_seen_s = min(self._leap_seen_s, arrived_s)
        return arrived_s - self._leap_seen_s >= LEAP_LASTS_S

    def _resume(self, reading: Reading, arrived_s: float, right_s: float) -> float | None:
        """The stored time of the first reading after a start, which follows a gap unless that is ruled out."""
        if self._latest_s == -math.inf:
            self._gap = False
            return right_s
        dated = reading.dated
        away_s = None if self._arrived_s is None else arrived_s - self._arrived_s
        brief = away_s is not None and 0 < away_s <= LONGEST_LOSS_S
        if reading.device_s is not None and self._device_s is not None:
            step_s = reading.device_s - self._device_s
            if step_s <= 0 and self._is_repeat(reading.device_s, arrived_s):
                return None
            caught_up = self._repeated_s == self._device_s
            self._repeats = self._repeated_s = None
            if step_s > 0 and (caught_up or (step_s <= LONGEST_LOSS_S and (dated or brief))):
                return self._latest_s + step_s
        elif reading.device_s is None and away_s is not None and brief:
            return self._latest_s + away_s
        self._gap = True
        leaps = (
            not dated
            and self._latest_s > UNIX_TIMES_S[0]
            and right_s - self._latest_s >= LEAP_S + (away_s or 0)
        )
        if right_s > self._latest_s and not leaps:
            return right_s
        if not leaps:
            log.warning(
                "%s: the %s clock is %s behind the store; stored time goes on from the store's, after a gap",
                self._name,
                "device's" if dated else "gateway's",
                _span(self._latest_s - right_s),
            )
        # After a boot, at least the uptime has passed.
        return self._latest_s + max(min(arrived_s, LONGEST_BOOT_S) if away_s is None else away_s, 1.0)

    def _is_repeat(self, device_s: float, arrived_s: float) -> bool:
        """A device that is behind the store plays old samples again, unless it keeps to real time."""
        if self._repeats is None:
            self._repeats = (arrived_s, device_s)
            log.warning(
                "%s: leaving out readings whose own time is no later than the store's last", self._name
            )
        waited_s, played_s = arrived_s - self._repeats[0], device_s - self._repeats[1]
        if waited_s >= PACE_TOLD_S and played_s < 2 * waited_s:
            log.warning(
                "%s: the device's clock seems to have been reset; its readings count as new", self._name
            )
            return False
        self._repeated_s = device_s
        return True


def _span(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < DAY_S else f"{seconds / DAY_S:.1f} days"
