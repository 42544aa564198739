"""Recognises a log's header row, and finds its columns."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from edgesoh.errors import LogError
from edgesoh.logs.dialects import DIALECTS, PLAIN, Dialect, Patterns
from edgesoh.logs.layout import Layout
from edgesoh.logs.units import Heading, heading

NEEDED = ("time", "current", "voltage")


class NotALogError(LogError):
    """No row names a time, a current and a voltage."""


class Header:
    """Offer it rows with `accepts`; from the last that it took, it knows the dialect and the columns."""

    dialect: Dialect
    headings: list[Heading]

    def __init__(self, path: str, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self._nearest: tuple[tuple[int, int], Dialect, list[Heading]] | None = None

    def accepts(self, names: Sequence[str]) -> bool:
        # A row of samples has no words, and there may be very many to pass over.
        if self._nearest and sum(bool(re.match(r"\W*[^\W\d]", name)) for name in names) < 2:
            return False
        self.headings = [heading(name) for name in names]
        for self.dialect in DIALECTS:
            if self.dialect.mark and not self.matching((self.dialect.mark,)):
                continue
            score = sum(bool(self._candidates(role)) for role in NEEDED), sum(map(bool, names))
            if self._nearest is None or score > self._nearest[0]:
                self._nearest = score, self.dialect, self.headings
            if score[0] == len(NEEDED):
                return True
        return False

    def refusal(self, otherwise: str) -> NotALogError:
        """Why no row was taken, from the one that came nearest."""
        if self._nearest is None or self._nearest[0][1] < 2 or "not a table of text" in otherwise:
            return NotALogError(otherwise)
        _, self.dialect, self.headings = self._nearest
        missing = [role for role in NEEDED if not self._candidates(role)]
        plain = ", ".join(getattr(PLAIN, role)[0] for role in missing)
        return NotALogError(
            f"{self.path}: no column for the {' or the '.join(missing)} in {self._listing()}; "
            f"name {'them' if missing[1:] else 'it'} with {', '.join(f'--{role}-column' for role in missing)}, "
            f"or rename to {plain}"
        )

    def matching(self, patterns: Patterns) -> list[int]:
        """The columns that fit any pattern, the first pattern's first."""
        return [index for pattern in patterns for index in self._fitting(pattern)]

    def column(self, role: str) -> int | None:
        """The one column that the user, or else the dialect, gives this role."""
        found = self._candidates(role)
        if found[1:]:
            names = " and ".join(dict.fromkeys(repr(self.headings[index].name) for index in found))
            raise LogError(
                f"{self.path}: more than one column {names} could be the {role}; "
                f"give them different names, and choose with --{role}-column"
            )
        if not found and (name := getattr(self.layout, f"{role}_column")):
            raise LogError(f"{self.path}: no column {name!r} in {self._listing()}; check --{role}-column")
        return found[0] if found else None

    def cells(self) -> list[int]:
        """The columns that may be cell voltages, in the cells' order."""
        columns = []
        for name in self.layout.cell_columns:
            wild = name.strip().lower().replace("[", "[[]")
            found = [index for index, one in enumerate(self.headings) if fnmatchcase(one.name, wild)]
            if not found:
                raise LogError(f"{self.path}: no column {name!r} in {self._listing()}; check --cell-columns")
            columns += sorted(found, key=self._number)
        if columns or self.dialect.cells is None:
            return columns
        columns = sorted(self._fitting(self.dialect.cells), key=self._number)
        numbers = [self._number(index) for index in columns]
        if self.dialect.exact and numbers != [[cell + 1] for cell in range(len(columns))]:
            raise LogError(
                f"{self.path}: the cell columns are not numbered 1 to {len(columns)}; name them with --cell-columns"
            )
        return columns

    def _number(self, index: int) -> list[int]:
        return [int(digits) for digits in re.findall(r"\d{1,9}", self.headings[index].name)]

    def _candidates(self, role: str) -> list[int]:
        if name := getattr(self.layout, f"{role}_column"):
            return [index for index, one in enumerate(self.headings) if one.name == name.strip().lower()]
        return next(filter(None, map(self._fitting, getattr(self.dialect, role))), [])

    def _fitting(self, pattern: str) -> list[int]:
        fits = re.compile(pattern).fullmatch
        return [index for index, one in enumerate(self.headings) if fits(one.name) or fits(one.stem)]

    def _listing(self) -> str:
        return repr(", ".join(one.name for one in self.headings if one.name)[:200])
