"""Delimited text with named columns, a line a sample, as a home-made logger prints it."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from edgesoh.errors import LinkError
from edgesoh.link.decoder import StreamDecoder
from edgesoh.link.protocols.columns import EXAMPLE, Column, columns_named, is_header, split
from edgesoh.link.protocols.stamps import USUAL_STEPS, Stamps
from edgesoh.link.reading import Reading
from edgesoh.samples import FIRST_CELL, TIME, UNIX_TIMES_S

LONGEST_LINE = 4096
LEAP = 0.25  # a change of voltage by this share could be a digit gained or lost
LEAP_V = 0.1
TORN = "lines that are torn or do not fit the columns are dropped; check the wiring, --baud and --dialect"


def dialect_columns(dialect: str) -> list[Column | None]:
    try:
        return columns_named(split(dialect), others_skipped=False)
    except LinkError as error:
        raise LinkError(f"--dialect: {error}") from None


def _follows(earlier: Reading, later: Reading) -> bool:
    volts = (earlier.voltage_v, later.voltage_v)
    near = abs(volts[0] - volts[1]) <= LEAP_V + LEAP * max(map(abs, volts))
    return near and later.time_s >= earlier.time_s


class LinesDecoder(StreamDecoder):
    baud = 115200
    other_bauds = (9600, 19200, 38400, 57600)
    takes_dialect = True

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._told = dialect is not None
        self._columns = [] if dialect is None else dialect_columns(dialect)
        self._header_fault: str | None = None
        self._buffer = b""
        self._saw_line_start = False
        self._stamps = Stamps()
        # These two are timed by the device's clock, if it prints one.
        self._latest: Reading | None = None
        self._doubted: Reading | None = None
        self._offset_s = 0.0

    def feed(self, data: bytes, now_s: float) -> list[Reading]:
        *lines, rest = re.split(rb"[\r\n]", self._buffer + data)
        self._buffer = rest[: LONGEST_LINE + 1]
        readings: list[Reading] = []
        for line in lines:
            if len(line) <= LONGEST_LINE and (reading := self._decode(line, now_s)):
                readings += self._believed(reading, now_s)
            self._saw_line_start = True
        return readings

    def _decode(self, line: bytes, now_s: float) -> Reading | None:
        text = line.decode(errors="replace").strip(" ")
        fields = split(text.removeprefix("#"))
        if is_header(fields):
            self._take_header(fields)
            return None
        # The port may have opened in the middle of the first line, and 2.5 be the end of 12.5.
        if not self._saw_line_start or not text or text.startswith("#"):
            return None
        if not self._columns:
            self.remark = self._header_fault or (
                f"no header has named the columns; restart the device, or name them as in --dialect {EXAMPLE}"
            )
            return None
        if len(fields) == len(self._columns) + 1 and not fields[-1]:
            fields.pop()
        reading = self._reading(fields, now_s) if len(fields) == len(self._columns) else None
        if reading is None and (len(fields) > 1 or not text[0].isalpha()):
            self.remark = TORN
        return reading

    def _take_header(self, names: list[str]) -> None:
        names = names if names[-1] else names[:-1]
        try:
            columns = columns_named(names, others_skipped=True)
        except LinkError as error:
            # With another number of fields it may be a mere message, and lines under it could not be misread.
            if not self._told and len(self._columns) in (0, len(names)):
                self._columns = []
                self.remark = self._header_fault = f"{error}, in the device's header or with --dialect"
            return
        if not self._told:
            self._columns = columns
        elif columns != self._columns:
            self.remark = "the device's header differs from --dialect, which is followed; check it"

    def _reading(self, fields: list[str], now_s: float) -> Reading | None:
        row: list[list[float]] = [[] for _ in range(FIRST_CELL + 1)]
        pairs = [(column, field) for column, field in zip(self._columns, fields, strict=True) if column]
        for column, field in sorted(pairs, key=lambda pair: pair[0].index):
            if (value := column.value(field)) is None:
                return None
            row[column.place].append(value)
        _, (amps,), (volts,), probes, cells = row
        return Reading(
            time_s=row[TIME][0] if row[TIME] else now_s,
            voltage_v=volts,
            current_a=amps,
            cell_voltages_v=tuple(cells),
            temperatures_c=tuple(celsius for celsius in probes if not math.isnan(celsius)),
            device_s=row[TIME][0] if row[TIME] else None,
            dated=bool(row[TIME]) and UNIX_TIMES_S[0] < row[TIME][0] < UNIX_TIMES_S[1],
        )

    def _believed(self, reading: Reading, now_s: float) -> Iterator[Reading]:
        """With no checksum to go by, a leap in time or voltage counts only if the next line bears it out."""
        doubted, self._doubted = self._doubted, None
        if doubted and self._latest:
            lone_step_back = doubted.time_s < self._latest.time_s <= reading.time_s
            if _follows(doubted, reading) and not lone_step_back:
                yield self._stamped(doubted, now_s - (reading.time_s - doubted.time_s))
            else:
                self.remark = TORN
        if self._latest is None or self._is_usual(self._latest, reading, now_s):
            yield self._stamped(reading, now_s)
        else:
            self._doubted = reading

    def _is_usual(self, latest: Reading, reading: Reading, now_s: float) -> bool:
        due_s = max(now_s - self._offset_s, latest.time_s + USUAL_STEPS * self._stamps.step_s)
        return _follows(latest, reading) and reading.time_s <= due_s + 1

    def _stamped(self, reading: Reading, now_s: float) -> Reading:
        restarted = self._latest is not None and reading.time_s < self._latest.time_s
        if self._stamps.latest_s is None:
            self._offset_s = now_s - reading.time_s
        elif restarted:
            self._offset_s = max(now_s, self._stamps.latest_s + 0.001) - reading.time_s
            self.remark = "the device's timer started anew; no charge is counted across the break"
        self._latest = reading
        return replace(reading, **self._stamps.at(reading.time_s + self._offset_s, restarted=restarted))
