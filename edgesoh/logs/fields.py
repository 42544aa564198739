"""Splits lines into fields, and finds the row that names the columns."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

RowTest: TypeAlias = Callable[[Sequence[str]], bool]

MOST_TITLE_ROWS = 1000
MOST_COLUMNS = 4096
_MOST_LINES_IN_A_FIELD = 100
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([^\w"])"?[,;\t]*', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Header:
    row: int
    delimiter: str
    names: list[str]  # without the unnamed columns at the end
    width: int  # with them


def split(line: str, delimiter: str) -> list[str]:
    """The line's fields, trimmed and unquoted."""
    if '"' not in line:
        return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    fields = _unquoted(line, delimiter)
    # A spreadsheet that took each row for one cell saves it wrapped in quotes.
    if fields and delimiter in fields[0] and not any(fields[1:]):
        return _unquoted(fields[0], delimiter)
    return fields


def _unquoted(line: str, delimiter: str) -> list[str]:
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        fields = line.split(delimiter)
    return list(map(str.strip, fields))


def ends_in_quotes(line: str, delimiter: str) -> bool:
    """Whether a quoted field runs on past the end of the line."""
    if line.count('"') % 2 == 0:
        return False
    return _unquoted(f"{line}{delimiter}end", delimiter)[-1] != "end"


def join_quoted(lines: list[str], header: Header, more: Callable[[], list[str]]) -> int | None:
    """Moves each field of several lines onto its first, leaving blanks so that rows keep their numbers.

    Stops at a quote that is not closed, and returns its line's index.
    """
    for start, line in enumerate(lines):
        end = start
        while ends_in_quotes(line, header.delimiter):
            end += 1
            if end == len(lines):
                lines += more()
            if end == len(lines) or end - start >= _MOST_LINES_IN_A_FIELD:
                return start
            # Two stray quotes must not swallow the rows between them.
            if lines[end].count(header.delimiter) + 1 >= len(header.names) and re.search(r"\d", lines[end]):
                return start
            line = lines[start] = f"{line} {lines[end]}"
            lines[end] = ""
    return None


def find_header(lines: Sequence[str], is_header: RowTest, delimiter: str | None) -> Header | None:
    return next((each for each in _candidates(lines, delimiter) if is_header(each.names)), None)


def likeliest_header(lines: Sequence[str], delimiter: str | None) -> Header | None:
    """The first of the rows that have the most words for fields."""
    return max(
        (each for each in _candidates(lines, delimiter) if each.delimiter != " " or delimiter == " "),
        key=lambda header: sum(name[:1].isalpha() for name in header.names),
        default=None,
    )


def _candidates(lines: Sequence[str], delimiter: str | None) -> Iterator[Header]:
    for row, line in enumerate(lines, 1):
        if declared := _DECLARED.fullmatch(line.strip(" ")):
            delimiter = delimiter or declared[1]
            continue
        present = sorted((each for each in _DELIMITERS if each in line), key=line.count, reverse=True)
        for each in [delimiter] if delimiter else present or [",", " "]:
            names = split(line.lower(), each)
            width = len(names)
            while names and not names[-1]:
                names.pop()
            if names:
                yield Header(row, each, names, width)
