"""Streams the named numeric columns of a CSV file, which may be gzipped."""

import csv
import gzip
import io
import math
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO, TypeAlias

import numpy as np

from edgesoh.errors import LogError
from edgesoh.samples import Floats

FilePath: TypeAlias = str | os.PathLike[str]
BLOCK_ROWS = 16384


class Table:
    def __init__(self, path: FilePath, text: TextIO) -> None:
        self.path = path
        self._text = text
        self.names = [name.strip().lower() for name in next(csv.reader([text.readline()]), [])]
        if not any(self.names):
            raise LogError(f"{path}: the file is empty, or its first row does not name the columns")

    def blocks(self, names: Sequence[str]) -> Iterator[tuple[int, Floats]]:
        """Each block's first row number and values, a row a line. Blank fields and lines are NaN."""
        for name in names:
            if self.names.count(name) != 1:
                fault = "more than one" if name in self.names else "no"
                raise LogError(
                    f"{self.path}, row 1: {fault} column {name!r} in {', '.join(self.names)[:200]!r}"
                )
        columns = [self.names.index(name) for name in names]
        row = 2
        while lines := list(islice(self._text, BLOCK_ROWS)):
            values = self._parse_quickly(lines)
            yield row, self._parse(lines, row, columns) if values is None else values[:, columns]
            row += len(lines)

    def _parse_quickly(self, lines: list[str]) -> Floats | None:
        text = "".join(lines).replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan\n")
        if text.isspace():
            return None
        try:
            values = np.loadtxt(io.StringIO(text), delimiter=",", comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(self.names)) else None

    def _parse(self, lines: list[str], first_row: int, columns: list[int]) -> Floats:
        values = np.full((len(lines), len(columns)), np.nan)
        for index, line in enumerate(lines):
            fields = next(csv.reader([line]), [])
            place = f"{self.path}, row {first_row + index}"
            if not any(field.strip() for field in fields):
                continue
            if len(fields) != len(self.names):
                raise LogError(f"{place}: {len(fields)} fields, but the header has {len(self.names)}")
            for target, column in enumerate(columns):
                try:
                    values[index, target] = float(fields[column].strip() or math.nan)
                except ValueError:
                    raise LogError(
                        f"{place}: {self.names[column]!r} holds {fields[column][:40]!r}, not a number"
                    ) from None
        return values


@contextmanager
def open_table(path: FilePath) -> Iterator[Table]:
    try:
        with Path(path).open("rb") as raw:
            binary = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            with io.TextIOWrapper(binary, encoding="utf-8-sig") as text:
                yield Table(path, text)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise LogError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise LogError(f"{path}: {error.strerror or error}") from None
    except (UnicodeDecodeError, csv.Error):
        raise LogError(f"{path}: not a CSV file in UTF-8") from None
