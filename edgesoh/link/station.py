"""One pack on a line: its decoder, and what has lately come of it."""

import math
from dataclasses import dataclass

from edgesoh.link.counters import LinkCounters
from edgesoh.link.decoder import LONGEST_LOSS_S, Fields, PolledDecoder, StreamDecoder
from edgesoh.link.plausible import why_impossible
from edgesoh.link.reading import Reading


@dataclass(eq=False)
class Station:
    decoder: PolledDecoder | StreamDecoder
    current_factor: float = 1.0
    heard_s: float | None = None  # when the last good reading came, by the gateway's clock
    impossible: str | None = None  # what was wrong with the latest reading, if it was dropped
    missed: bool = False  # a reading has been lost since the last good one
    broken: bool = False  # the next reading follows a gap, however soon it comes

    def assemble(self, fields: Fields) -> list[Reading]:
        """The reading that a round of replies makes, if it makes one."""
        if "voltage_v" not in fields or "current_a" not in fields:
            self.missed = True
            return []
        fields.setdefault("address", self.decoder.address)
        return [Reading(**fields)]

    def admit(self, readings: list[Reading], now_s: float, counters: LinkCounters) -> list[Reading]:
        """Those of `readings` that can be true, with their current corrected and their gaps marked."""
        admitted = []
        for reading in readings:
            if self.current_factor != 1:
                reading.current_a = reading.current_a * self.current_factor + 0.0  # never -0.0
                if reading.counter_ah is not None:
                    reading.counter_ah *= self.current_factor
            self.impossible = why_impossible(reading)
            if self.impossible:
                counters.impossible += 1
                self.missed = True
                self.broken |= reading.after_gap
                continue
            lost_s = -math.inf if self.heard_s is None or not self.missed else now_s - self.heard_s
            reading.after_gap |= self.broken or lost_s > LONGEST_LOSS_S
            self.heard_s, self.missed, self.broken = now_s, False, False
            admitted.append(reading)
        counters.readings += len(admitted)
        return admitted


def add_reply(fields: Fields, reply: Fields, now_s: float) -> None:
    """A reading's time is that of its current, which is what gets integrated."""
    if "current_a" in reply:
        fields["time_s"] = round(now_s, 3)
    fields.update(reply)
