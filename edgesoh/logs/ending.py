"""Tells a last line that was cut off from one that only lacks its line end."""

import re
from collections.abc import Sequence
from typing import Literal

_ROWS_THAT_MAKE_A_RULE = 5
_UNFINISHED = re.compile(r".*[-+.,:/]|.*\d[eE]")


def judge_last_field(field: str, above: Sequence[str]) -> Literal["whole", "doubtful", "torn"]:
    """Compares the field with the same column in the rows above."""
    if field in above:
        return "whole"
    if _UNFINISHED.fullmatch(field):
        return "torn"
    longer = sum(_extent(each) > _extent(field) for each in above if each or not field)
    compared = sum(bool(each) or not field for each in above)
    if longer == compared >= _ROWS_THAT_MAKE_A_RULE:
        return "torn"
    return "doubtful" if 2 * longer > compared else "whole"


def _extent(field: str) -> tuple[int, int]:
    """Grows as a field is written out: its number of parts, then the length of the last."""
    parts = re.split(r"[.,:eE ]", field.lstrip("+-"))
    return len(parts), len(parts[-1])
