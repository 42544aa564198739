"""Presents the sheets of an Excel workbook as tab-separated text."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from edgesoh.errors import LogError
from edgesoh.logs.format import FilePath, Format
from edgesoh.logs.text import MOST_LINE_CHARS, check_unpacked

MOST_WORKBOOK_BYTES = 4 << 30
MOST_HELD_BYTES = 128 << 20  # of any part but a sheet, since openpyxl holds those in memory
_MOST_ROWS = 1 << 20  # Excel's own limit
_ROWS_AT_ONCE = 1024
_PLAIN = str.maketrans('\t\r\n"', "   '")


def is_workbook(raw: io.BufferedReader) -> bool:
    return raw.peek(4)[:4] == b"PK\x03\x04"


@contextmanager
def open_sheets(path: FilePath, raw: io.BufferedReader, format: Format) -> Iterator[dict[str, Iterator[str]]]:
    """Each sheet's text by its name, read only as far as it is asked for."""
    with _guarded(path):
        _check_archive(path, raw)
    try:
        import openpyxl
    except ImportError:
        raise LogError(
            f"{path}: reading a workbook needs an extra: pip install 'edgesoh[xlsx]', or save it as CSV"
        ) from None
    with _guarded(path):
        book = openpyxl.load_workbook(raw, read_only=True, data_only=True, keep_links=False)
    chosen = format.sheet
    with closing(book):
        sheets = [
            sheet
            for sheet in book.worksheets
            if chosen is None or sheet.title.strip().lower() == chosen.strip().lower()
        ]
        if not sheets:
            raise LogError(f"{path}: no sheet {chosen!r}; --sheet takes one of {str(book.sheetnames)[:200]}")
        yield {sheet.title: _text(path, sheet, format.decimal or ".") for sheet in sheets}


@contextmanager
def _guarded(path: FilePath) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except LogError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML layers raise
        raise LogError(
            f"{path}: the workbook is damaged or cut short ({repr(error)[:100]}); save it again"
        ) from None


def _check_archive(path: FilePath, raw: io.BufferedReader) -> None:
    if not raw.seekable():
        raise LogError(f"{path}: a workbook cannot be read from a pipe; give the file")
    with zipfile.ZipFile(raw) as archive:
        parts = archive.infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise LogError(f"{path}: a zip archive, but not an .xlsx workbook; unpack it, or save it as CSV")
    check_unpacked(path, sum(part.file_size for part in parts), raw.seek(0, io.SEEK_END), MOST_WORKBOOK_BYTES)
    if any(part.file_size > MOST_HELD_BYTES and "worksheets/" not in part.filename for part in parts):
        raise LogError(
            f"{path}: its texts or styles pass the limit of {MOST_HELD_BYTES >> 20} MiB; save as CSV"
        )


def _text(path: FilePath, sheet: Any, decimal: str) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would hide rows
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    width = 0
    while True:
        lines, size = [], 0
        with _guarded(path):
            for row, cells in islice(rows, _ROWS_AT_ONCE):
                width = max(width, len(cells))  # a row is stored only up to its last value
                # One shared text can fill any number of cells, so the size is checked before the copying.
                length = width + sum(len(cell) for cell in cells if isinstance(cell, str))
                if row > _MOST_ROWS or length > MOST_LINE_CHARS:
                    raise LogError(
                        f"{path}, sheet {sheet.title!r}, row {row}: past the limit of {_MOST_ROWS:,} rows, "
                        f"or of {MOST_LINE_CHARS:,} characters in a row"
                    )
                fields = [_field(cell, decimal) for cell in cells] + [""] * (width - len(cells))
                lines.append("\t".join(fields) + "\n")
                if (size := size + length) > MOST_LINE_CHARS:
                    break
        if not lines:
            return
        yield "".join(lines)


def _field(value: object, decimal: str) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, str):
        return value.translate(_PLAIN)
    if isinstance(value, dt.datetime) and value.year == 1900:
        # A time of 24 hours or more comes back as a date in a calendar that has a 29 February 1900.
        value -= dt.datetime(1899, 12, 31 if value.month < 3 else 30)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.seconds, 60)
        return f"{value.days}d {minutes // 60}:{minutes % 60:02}:{seconds:02}.{value.microseconds:06}"
    return str(value)
