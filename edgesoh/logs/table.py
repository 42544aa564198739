"""The one streaming reader of tables: delimited text, which may be gzipped, or an Excel workbook."""

import logging
import re
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from edgesoh.errors import LogError
from edgesoh.logs import xlsx
from edgesoh.logs.columns import Columns
from edgesoh.logs.ending import judge_last_field
from edgesoh.logs.fields import (
    MOST_COLUMNS,
    MOST_TITLE_ROWS,
    Header,
    RowTest,
    ends_in_quotes,
    find_header,
    join_quoted,
    likeliest_header,
    split,
)
from edgesoh.logs.format import DETECT, FilePath, Format
from edgesoh.logs.numbers import Numbers
from edgesoh.logs.text import Lines, read_text
from edgesoh.logs.times import Times, looks_like_days
from edgesoh.samples import Floats

__all__ = ["DETECT", "FilePath", "Format", "NoHeaderError", "Table", "open_named", "open_table"]

Column: TypeAlias = str | int

BLOCK_ROWS = 16384
_BLOCK_FIELDS = 1 << 20
_ROWS_COMPARED = 50

log = logging.getLogger(__name__)


class NoHeaderError(LogError):
    """No row names the columns that were asked for."""


class Table:
    def __init__(
        self, path: FilePath, sheet: str | None, lines: Lines, header: Header, format: Format
    ) -> None:
        self.path = path
        self.sheet = sheet
        self.place = str(path) if sheet is None else f"{path}, sheet {sheet!r}"
        if len(header.names) > MOST_COLUMNS:
            raise LogError(
                f"{self.place}, row {header.row}: more than the limit of {MOST_COLUMNS:,} columns; "
                "a table has a column for each quantity and a row for each sample"
            )
        self.names = list(header.names)
        self.header_row = header.row
        self.preamble = lines.take(header.row)[:-1]
        self._lines = lines
        # Cells cannot slip sideways as fields of text can, so those beside a sheet's table do no harm.
        self._header = header if sheet is None else replace(header, width=sys.maxsize)
        self._format = format
        self._times: dict[Column, Times] = {}
        self._block: list[str] = []

    @property
    def time_kinds(self) -> dict[Column, str]:
        """What each of `times` has held so far: "number", "date" or "clock"."""
        return {column: times.kind or "number" for column, times in self._times.items()}

    def close(self) -> None:
        # The readers of times refer back to the table, which would keep its last block until a collection.
        self._times = {}

    def peek(self, count: int) -> list[list[str]]:
        """The fields of the next rows, which stay unread."""
        lines = self._lines.peek(count)
        join_quoted(lines, self._header, list)
        return [split(line, self._header.delimiter) for line in lines]

    def blocks(
        self,
        names: Sequence[Column],
        *,
        times: Collection[Column] = (),
        texts: Mapping[str, Callable[[str], float]] | Mapping[int, Callable[[str], float]] | None = None,
        keep: RowTest | None = None,
        units: Sequence[str] = (),
    ) -> Iterator[tuple[int, Floats]]:
        """Each block's first row number and values, a row a line. Blank fields and lines are NaN.

        `times` come out in seconds, and `texts` through their own functions. Rows that fail `keep`, which
        sees their trimmed fields however many they are, count as blank. So do rows of just `units`, which
        holds no number, and unlike `keep` does not slow the reading.
        """
        chosen = [self._index(name) for name in names]
        numbers = Numbers(self._format.decimal, self._header.delimiter)
        self._times = {
            name: Times(numbers.read, self._format.date_order, partial(self._survey, self._index(name)))
            for name in times
            if self._index(name) in chosen
        }
        columns = Columns(
            self.place,
            self._header,
            chosen,
            numbers,
            {self._index(name): each for name, each in self._times.items()},
            {self._index(name): read for name, read in texts.items()} if texts else {},
            keep,
            units,
        )
        above: list[str] = []
        while lines := self._lines.take(min(BLOCK_ROWS, _BLOCK_FIELDS // (len(chosen) + 1))):
            row = self._lines.row - len(lines)
            if '"' in "".join(lines):
                self._join_quoted(lines)
            above = (above + lines[-_ROWS_COMPARED:])[-_ROWS_COMPARED:]
            self._block = lines
            if self._lines.ended_mid_line and self._is_torn(above, columns, chosen):
                lines[-1] = ""
            values = columns.read(lines, row)
            for name in self._times if row == self.header_row + 1 else ():
                if looks_like_days(values[:, chosen.index(self._index(name))]):
                    log.warning(
                        f"{self.place}: {self.names[self._index(name)]!r} is read as plain numbers, but looks "
                        "like a spreadsheet's count of days; if so, format the column as dates and save it again"
                    )
            yield row, values
        for name, each in self._times.items():
            if each.lost_seconds:
                log.warning(
                    f"{self.place}: the times in {self.names[self._index(name)]!r} have no seconds, so rows "
                    "share a time; a spreadsheet drops them unless the column's format shows them"
                )

    def _index(self, name: Column) -> int:
        if isinstance(name, int):
            return name
        if self.names.count(name) != 1:
            fault = "more than one" if name in self.names else "no"
            raise LogError(
                f"{self.place}, row {self.header_row}: {fault} column {name!r} in {', '.join(self.names)[:200]!r}"
            )
        return self.names.index(name)

    def _join_quoted(self, lines: list[str]) -> None:
        unclosed = join_quoted(lines, self._header, partial(self._lines.take, 1))
        if unclosed is not None and not (unclosed == len(lines) - 1 and self._lines.ended_mid_line):
            row = self._lines.row - len(lines) + unclosed
            raise LogError(f"{self.place}, row {row}: a quote is opened and not closed; remove it")

    def _is_torn(self, lines: list[str], columns: Columns, chosen: list[int]) -> bool:
        """Judges the last of these lines, which has no line end, and warns of any doubt."""
        delimiter, named = self._header.delimiter, len(self.names)
        fields = split(lines[-1], delimiter)
        if not any(fields):
            return False
        if len(fields) < named or ends_in_quotes(lines[-1], delimiter):
            verdict = "torn"
        elif len(fields) - 1 not in chosen or lines[-1].endswith('"'):
            return False
        else:
            above = [
                each[named - 1] for each in map(columns.sample, lines[:-1]) if each and len(each) >= named
            ]
            verdict = judge_last_field(fields[-1], above)
        if verdict != "whole":
            outcome = "looks cut off, and is left out" if verdict == "torn" else "is kept, but may be cut off"
            log.warning(
                f"{self.place}, row {self._lines.row - 1}: the last line {outcome}; "
                "if it is whole, end it with a line break"
            )
        return verdict == "torn"

    def _survey(self, column: int) -> Iterator[str]:
        """A column's fields in the present block and then, if the file can be read twice, in all of it."""

        def fields(lines: list[str]) -> Iterator[str]:
            for line in lines:
                yield from split(line, self._header.delimiter)[column : column + 1]

        yield from fields(self._block)
        if Path(self.path).is_file():
            with _open_lines(self.path, replace(self._format, sheet=self.sheet)) as sheets:
                again = sheets[self.sheet]
                again.peek(self.header_row)
                again.take(self.header_row)
                while lines := again.take(BLOCK_ROWS):
                    yield from fields(lines)


@contextmanager
def open_table(
    path: FilePath,
    is_header: RowTest | None = None,
    format: Format = DETECT,
    *,
    needs: str = "the columns that are needed",
) -> Iterator[Table]:
    """The table under the first row whose trimmed, lower-cased names pass `is_header`.

    With no test, the header is the row that has the most words. `needs` words the error if no row passes.
    """
    with _open_lines(path, format) as sheets:
        if None not in sheets:
            format = replace(format, delimiter=None)  # it was meant for text files
        tops = {sheet: lines.peek(MOST_TITLE_ROWS + 1) for sheet, lines in sheets.items()}
        found = {
            sheet: header
            for sheet, top in tops.items()
            if (
                header := find_header(top, is_header, format.delimiter)
                if is_header
                else likeliest_header(top, format.delimiter)
            )
        }
        if not found:
            raise _no_header(path, tops, format, needs)
        sheet, *others = found
        if others:
            log.warning(
                f"{path}: reading only sheet {sheet!r}; --sheet chooses {' or '.join(map(repr, others))[:200]}"
            )
        with closing(Table(path, sheet, sheets[sheet], found[sheet], format)) as table:
            yield table


@contextmanager
def open_named(
    path: FilePath, required: Sequence[str], optional: Sequence[str] = (), format: Format = DETECT
) -> Iterator[Table]:
    """A table of our own columns, whose names may be punctuated freely: `Capacity (Ah)` is `capacity_ah`."""
    known = {_letters(name): name for name in (*required, *optional)}

    def respelt(names: Sequence[str]) -> list[str]:
        return [known.get(_letters(name), name) for name in names]

    def is_header(names: Sequence[str]) -> bool:
        return len(names) > 1 and set(required) <= set(respelt(names))

    with open_table(path, is_header, format, needs=" and ".join(map(repr, required))) as table:
        table.names = respelt(table.names)
        yield table


def _letters(name: str) -> str:
    return re.sub(r"[\s_()\[\]/#\u00b0.-]", "", name)


@contextmanager
def _open_lines(path: FilePath, format: Format) -> Iterator[dict[str | None, Lines]]:
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(Path(path).open("rb"))
            is_workbook = xlsx.is_workbook(raw)
        except OSError as error:
            raise LogError(f"{path}: {error.strerror or error}") from None
        if is_workbook:
            sheets = stack.enter_context(xlsx.open_sheets(path, raw, format))
            yield {name: Lines(path, text) for name, text in sheets.items()}
        else:
            yield {None: Lines(path, read_text(path, raw, format.encoding))}


def _no_header(path: FilePath, tops: Mapping[str | None, list[str]], format: Format, needs: str) -> LogError:
    guesses = {
        sheet: guess for sheet, top in tops.items() if (guess := likeliest_header(top, format.delimiter))
    }
    if not guesses:
        return NoHeaderError(f"{path}: the file is empty, or no row near its top names the columns")
    sheet, guess = max(guesses.items(), key=lambda item: len(item[1].names))
    names = ", ".join(guess.names)[:200]
    if re.search(r"[\x00-\x08]", "".join(tops[sheet][:20])):
        return NoHeaderError(f"{path}: not a table of text; export it as CSV, or pass --encoding")
    where = f"row {guess.row}" if sheet is None else f"sheet {sheet!r}, row {guess.row}"
    way_out = "rename the columns" if len(guess.names) > 1 else "add what is missing, or check --delimiter"
    return NoHeaderError(f"{path}, {where}: the header must name {needs}, but has {names!r}; {way_out}")
