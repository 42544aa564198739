"""What a user may say about a file that does not say it itself."""

import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TypeAlias, TypeVar

from edgesoh.errors import LogError

FilePath: TypeAlias = str | os.PathLike[str]
Content = TypeVar("Content")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_NAMES = {"point": ".", "comma": ","}


@dataclass(frozen=True, slots=True)
class Format:
    """How a table is written. Whatever is None is found from the file."""

    encoding: str | None = None
    delimiter: str | None = None  # one character; a space stands for any run of blanks
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy" or "mdy"
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise LogError(f"--encoding {self.encoding!r} is unknown; try utf-8 or cp1252") from None
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n.+-':
                raise LogError(f"--delimiter must be a mark such as ';', tab or space, not {delimiter!r}")
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            object.__setattr__(self, "decimal", _DECIMAL_NAMES.get(self.decimal.lower(), self.decimal))
        if self.decimal not in (None, ".", ","):
            raise LogError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise LogError(f"--date-order must be dmy or mdy, not {self.date_order!r}")


DETECT = Format()


def read_beside(read: Callable[..., Content], path: FilePath, format: Format) -> Content:
    """Read a file that comes with a log. `format` may be meant for the log, so it is the second resort."""
    try:
        return read(path)
    except LogError:
        if not any(getattr(format, field.name) for field in fields(Format)) or not Path(path).is_file():
            raise
    return read(path, format=format)


class FieldError(ValueError):
    """Why a field cannot be read, worded to follow "'name' holds 'text', "."""
