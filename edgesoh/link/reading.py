"""What a device says at one moment."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from itertools import groupby
from statistics import median_high
from typing import Any, NamedTuple, TypeAlias

from edgesoh.samples import Samples

DeviceResults: TypeAlias = dict[str, Any]  # by the names in firmware_bridge/README.md


class Frame(NamedTuple):
    """A reading's place in its device's stream. Within one run, the charge counter has not started anew."""

    run: int
    number: int  # one more than the last reading's, unless frames were lost between them


@dataclass(slots=True, kw_only=True)
class Reading:
    """One sample from a device. Current is positive when charging; `None` is a value that it did not give.

    `remaining_ah`, `full_ah`, `design_ah`, `soc_pct`, `soh_pct`, `cycles` and `device` are the device's own
    claims, and no estimate uses them.
    """

    time_s: float
    voltage_v: float
    current_a: float
    cell_voltages_v: tuple[float, ...] = ()  # NaN for a cell that was not measured
    temperatures_c: tuple[float, ...] = ()
    address: int | None = None
    remaining_ah: float | None = None
    full_ah: float | None = None
    design_ah: float | None = None
    soc_pct: float | None = None
    soh_pct: float | None = None
    cycles: int | None = None
    counter_ah: float | None = None  # net charge since an arbitrary start
    device: DeviceResults | None = None  # from a bridge result frame since the reading before
    after_gap: bool = False  # what flowed since the reading before is unknown
    # The time that the device stated, and whether that is a clock's or only a timer's.
    device_s: float | None = field(default=None, compare=False, repr=False)
    dated: bool = field(default=False, compare=False, repr=False)
    frame: Frame | None = field(default=None, compare=False, repr=False)  # if its counter can bridge a loss

    def claimed_soh(self, rated_ah: float) -> tuple[float, str] | None:
        """The device's own state of health, as a fraction, and how it was come by. Zero is no claim."""
        if self.soh_pct:
            return self.soh_pct / 100, "reported"
        if self.full_ah and self.design_ah:
            return self.full_ah / self.design_ah, "full/design"
        return (self.full_ah / rated_ah, "full/rated") if self.full_ah else None

    def to_dict(self) -> dict[str, object]:
        """The values that the device gave, ready for JSON."""
        given = {key: value for key, value in asdict(self).items() if value is not None}
        del given["after_gap"], given["dated"]
        given.pop("device_s", None)
        given.pop("frame", None)
        given["cell_voltages_v"] = [None if math.isnan(volts) else volts for volts in self.cell_voltages_v]
        given["temperatures_c"] = list(self.temperatures_c)
        return given


def as_samples(readings: Iterable[Reading]) -> Iterator[Samples]:
    """A batch for each run of readings with the same number of cells."""
    for _, run in groupby(readings, lambda reading: len(reading.cell_voltages_v)):
        yield Samples.from_table([_row(reading) for reading in run])


def _row(reading: Reading) -> tuple[float, ...]:
    # An unplugged probe reads very cold, so of two probes believe the warmer.
    celsius = median_high(reading.temperatures_c) if reading.temperatures_c else math.nan
    return (reading.time_s, reading.current_a, reading.voltage_v, celsius, *reading.cell_voltages_v)
