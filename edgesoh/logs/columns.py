"""Turns a block of a table's lines into an array of the chosen columns."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, repeat

import numpy as np

from edgesoh.errors import LogError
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
    ) -> None:
        self._place = place
        self._header = header
        self._chosen = list(chosen)
        self._numbers = numbers
        self._times = times
        self._texts = texts
        self._keep = keep
        self._numeric = [column for column in chosen if column not in times and column not in texts]

    def read(self, lines: list[str], first_row: int, quoted: bool) -> Floats:
        if self._numbers.mark is None:
            self._numbers.learn(self._marked_fields(lines))
        values = None if quoted else self._read_at_once(lines)
        return self._read_by_field(lines, first_row) if values is None else values

    def sample(self, line: str) -> list[str] | None:
        """The line's fields, unless it is empty, a comment, the header or its units again, or not to be kept."""
        fields, names = split(line, self._header.delimiter), self._header.names
        if not any(fields) or (fields[0].startswith("#") and len(fields) < len(names)):
            return None
        if fields[0].lower() == names[0] and [each.lower() for each in fields[: len(names)]] == names:
            return None
        if not fields[0][-1:].isdigit() and _repeats_units(fields, names):
            return None
        return fields if self._keep is None or self._keep(fields) else None

    def _marked_fields(self, lines: list[str]) -> Iterator[str]:
        """The chosen columns speak first, as the others may hold anything."""
        delimiter = self._header.delimiter
        marked = [line for line in lines if "." in line or ('"' if delimiter == "," else ",") in line]
        for fields in filter(None, map(self.sample, marked)):
            yield from (fields[column] for column in self._chosen if column < len(fields))
        yield from chain.from_iterable(filter(None, map(self.sample, marked)))

    def _read_at_once(self, lines: list[str]) -> Floats | None:
        """The fast way, for rows of equal length whose chosen fields are plain numbers or blank."""
        delimiter, count = self._header.delimiter, len(lines)
        if (
            self._keep
            or self._texts
            or any(each.kind not in (None, "number") for each in self._times.values())
        ):
            return None
        if delimiter == " " or not lines[0].strip():
            return None
        if self._numbers.mark == ",":
            text = "\n".join(lines)
            if delimiter == "," or "." in text:
                return None
            lines = text.replace(",", ".").split("\n")
        width = lines[0].count(delimiter) + 1
        trailing = width > self._header.width and all(map(str.endswith, lines, repeat(delimiter)))
        if not len(self._header.names) <= width <= self._header.width + trailing:
            return None
        every = len(set(self._chosen)) == width
        # numpy checks the rows' lengths only if it reads every column.
        if not every and set(map(str.count, lines, repeat(delimiter))) != {width - 1}:
            return None
        used = None if every else self._chosen
        values = _load(lines, delimiter, used)
        if values is None:
            values = _load(_blanks_as_nan(lines, delimiter), delimiter, used)
        if values is None or len(values) != count:
            return None
        if every and self._chosen != list(range(width)):
            values = values[:, self._chosen]
        for column, times in self._times.items():
            if times.kind is None and not np.isnan(values[:, self._chosen.index(column)]).all():
                times.expect("number")
        return values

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

    def _read_column(self, column: int, fields: list[str], first_row: int, offsets: list[int]) -> list[float]:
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


def _load(lines: list[str], delimiter: str, columns: list[int] | None) -> Floats | None:
    try:
        if columns is None:
            return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        return np.loadtxt(lines, delimiter=delimiter, comments=None, usecols=columns, ndmin=2)
    except ValueError:
        return None


def _blanks_as_nan(lines: list[str], delimiter: str) -> list[str]:
    text = "\n" + "\n".join(lines) + "\n"
    for before, after in ((delimiter, delimiter),) * 2 + ((delimiter, "\n"), ("\n", delimiter)):
        text = text.replace(before + after, f"{before}nan{after}")
    return text[1:-1].split("\n")
