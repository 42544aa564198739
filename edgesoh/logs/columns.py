"""Turns a block of a table's lines into an array of the chosen columns."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from edgesoh.errors import LogError
from edgesoh.kernels import csv
from edgesoh.logs.fields import Header, RowTest, split
from edgesoh.logs.format import FieldError
from edgesoh.logs.numbers import Numbers
from edgesoh.logs.times import Times
from edgesoh.samples import Floats


class Columns:
    def __init__(
        self,
        place: str,
        header: Header,
        chosen: Sequence[int],
        numbers: Numbers,
        times: Mapping[int, Times],
        texts: Mapping[int, Callable[[str], float]],
        keep: RowTest | None,
        units: Sequence[str],
    ) -> None:
        self._place = place
        self._header = header
        self._chosen = list(chosen)
        self._numbers = numbers
        self._times = times
        self._texts = texts
        self._keep = keep
        self._units = list(units)
        self._numeric = [column for column in chosen if column not in times and column not in texts]
        # A repeated header must not pass for a row of numbers.
        self._may_hurry = keep is None and not all(
            re.match(r"[\d.+-]|nan$|$", name)
            for column in self._numeric
            for name in header.names[column:][:1]
        )

    def read(self, lines: list[str], first_row: int) -> Floats:
        if self._numbers.mark is None:
            self._numbers.learn(self._marked_fields(lines))
        values = self._read_at_once(lines, first_row) if self._may_hurry else None
        return self._read_by_field(lines, first_row) if values is None else values

    def sample(self, line: str) -> list[str] | None:
        """The line's fields, unless it is empty, a comment, the header or its units again, or not to be kept."""
        fields, names = split(line, self._header.delimiter), self._header.names
        if not any(fields) or (fields[0].startswith("#") and len(fields) < len(names)):
            return None
        if fields[0].lower() == names[0] and [each.lower() for each in fields[: len(names)]] == names:
            return None
        if fields == self._units or (not fields[0][-1:].isdigit() and _repeats_units(fields, names)):
            return None
        return fields if self._keep is None or self._keep(fields) else None

    def _marked_fields(self, lines: list[str]) -> Iterator[str]:
        """The chosen columns speak first, as the others may hold anything."""
        delimiter = self._header.delimiter
        marked = [line for line in lines if "." in line or ('"' if delimiter == "," else ",") in line]
        for fields in filter(None, map(self.sample, marked)):
            yield from (fields[column] for column in self._chosen if column < len(fields))
        yield from chain.from_iterable(filter(None, map(self.sample, marked)))

    def _read_at_once(self, lines: list[str], first_row: int) -> Floats | None:
        """The fast way, for rows whose numbers are all plain. It never objects to a row, but only declines."""
        kinds = dict.fromkeys(self._numeric, csv.NUMBER)
        dates = next((each for each in self._times.values() if each.date_style), None)
        for column, times in self._times.items():
            if column not in self._texts and (times is dates or times.kind in (None, "number")):
                kinds[column] = csv.DATE if times is dates else csv.NUMBER
        values = self._plain(lines, kinds, dates)
        if values is None and self._times:
            kinds = dict.fromkeys(self._numeric, csv.NUMBER)
            values = self._plain(lines, kinds, None)
        if values is None:
            return None
        read = dict(zip(sorted(kinds), values.T, strict=True))
        others = [column for column in dict.fromkeys(self._chosen) if column not in kinds]
        if others and np.isnan(values).all(axis=1).any():
            return None  # only `sample` knows whether such a row counts
        for column in self._times.keys() & kinds.keys():
            self._times[column].follow(read[column])
        if others:
            rows = [split(line, self._header.delimiter) for line in lines]
            for column in others:
                fields = [row[column] for row in rows]
                read[column] = np.array(self._read_column(column, fields, first_row, range(len(rows))))
        if sorted(kinds) == self._chosen:
            return values
        return np.column_stack([read[column] for column in self._chosen])

    def _plain(self, lines: list[str], kinds: Mapping[int, int], dates: Times | None) -> Floats | None:
        header, style = self._header, dates.date_style if dates else None
        if not 0 <= min(kinds) <= max(kinds) < len(header.names):
            return None
        row = bytes(kinds.get(column, csv.SKIP) for column in range(len(header.names)))
        order, zoned = style or (None, False)
        delimiter = header.delimiter
        if delimiter == " " and '"' not in "".join(lines):
            lines, delimiter = ["\t".join(line.split()) for line in lines], "\t"
        return csv.read_lines(lines, row, header.width, delimiter, self._numbers.mark, order, zoned)

    def _read_by_field(self, lines: list[str], first_row: int) -> Floats:
        values = np.full((len(lines), len(self._chosen)), np.nan)
        named, width = len(self._header.names), self._header.width
        offsets, rows = [], []
        for offset, line in enumerate(lines):
            if line and (fields := self.sample(line)):
                if len(fields) != named and (len(fields) < named or any(fields[width:])):
                    raise LogError(f"{self._place}, row {first_row + offset}: {self._miscount(len(fields))}")
                offsets.append(offset)
                rows.append(fields)
        read: dict[int, list[float]] = {}
        for column in dict.fromkeys(self._chosen):
            read[column] = self._read_column(column, [fields[column] for fields in rows], first_row, offsets)
        values[offsets] = np.array([read[column] for column in self._chosen]).T
        return values

    def _miscount(self, count: int) -> str:
        named = len(self._header.names)
        fault = f"{count} field{'s' * (count != 1)}, but the header has {named}"
        if count > named and self._header.delimiter == ",":
            return f"{fault}; if numbers hold commas, quote them or save with semicolons"
        return f"{fault}; mend or delete the row, or check --delimiter"

    def _read_column(
        self, column: int, fields: list[str], first_row: int, offsets: Sequence[int]
    ) -> list[float]:
        if column in self._numeric:
            text, comma = "\n".join(fields), self._numbers.mark == ","
            if fields and "_" not in text and not (comma and "." in text):
                with suppress(ValueError):
                    plain = text.replace(",", ".").split("\n") if comma else fields
                    return [float(each) if each else math.nan for each in plain]
        read = self._texts.get(column) or self._times.get(column, self._numbers).read
        values: list[float] = []
        try:
            for field in fields:
                values.append(read(field))
        except ValueError as error:
            cause = error if isinstance(error, FieldError) else "which is not understood"
            raise LogError(
                f"{self._place}, row {first_row + offsets[len(values)]}: "
                f"{self._header.names[column][:40]!r} holds {fields[len(values)][:40]!r}, {cause}"
            ) from None
        return values


def _repeats_units(fields: Sequence[str], names: Sequence[str]) -> bool:
    """Whether the row says only what the names do, as `s, A, V` under `time_s, current_a, voltage_v`."""
    units = (field.lower().strip("()[]\u00b0") for field in fields)
    named = (re.split(r"[_ /(\[\u00b0]", name.rstrip(")]"))[-1] for name in names)
    return all(unit in ("", "-", own) for unit, own in zip(units, named, strict=False))
