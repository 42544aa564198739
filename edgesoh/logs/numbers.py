"""Numbers as people write them: either decimal mark, grouped digits, and words for a missing value."""

import math
import re
from collections.abc import Iterable

from edgesoh.logs.format import FieldError

MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "nat", "null", "none", "-", "--"))
_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?%?", re.ASCII
    )
    for mark, other in _OTHER.items()
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


class Numbers:
    """Reads one file's numbers, all with the same decimal mark."""

    def __init__(self, given: str | None, delimiter: str) -> None:
        self.mark = given
        self._given = given is not None
        self._delimiter = delimiter

    def learn(self, fields: Iterable[str]) -> None:
        """Take the mark from the first field that can be read only one way, or else from custom."""
        seen, tried = set(), set()
        for field in fields:
            if field in tried or not ("." in field or "," in field):
                continue
            tried.add(field)
            text = field.translate(_TYPOGRAPHY)
            if _EITHER.fullmatch(text):
                seen.add(text[-4])
                continue
            fitting = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]
            if len(fitting) == 1 and any(map(str.isdigit, text)):
                self.mark = fitting[0]
                return
        if seen == {"."} or (seen == {","} and self._delimiter == ";"):
            self.mark = seen.pop()

    def read(self, field: str) -> float:
        text = field.translate(_TYPOGRAPHY)
        if text.lower() in MISSING:
            return math.nan
        if text.lower().lstrip("+-") in ("nan", "inf", "infinity") and text[1] not in "+-":
            return float(text)
        mark = self.mark or "."
        if _EITHER.fullmatch(text) and text[-4] != self.mark and not self._given:
            raise FieldError(
                f"where {text[-4]!r} may mark decimals or thousands; pass --decimal ',' or --decimal '.'"
            )
        if _WRITTEN_WITH[mark].fullmatch(text):
            plain = re.sub(f"[{_OTHER[mark]} '%]", "", text).replace(",", ".")
            try:
                return float(plain) / (100 if text.endswith("%") else 1)
            except ValueError:
                pass
        elif _WRITTEN_WITH[_OTHER[mark]].fullmatch(text):
            raise FieldError(f"not a number with the decimal mark {mark!r}; use one mark, or check --decimal")
        raise FieldError("not a number")
