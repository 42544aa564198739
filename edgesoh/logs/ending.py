"""Tells a last line that was cut off from one that only lacks its line end."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

_ROWS_THAT_MAKE_A_RULE = 5
_JUMP_STEPS = 3
_UNFINISHED = re.compile(r".*[-+.,:/]|.*\d[eE]")
_PADDED = re.compile(r".*[.,:]\d+0|.*[eE][-+]?\d+")


def judge_last_field(field: str, above: Sequence[str]) -> Literal["whole", "doubtful", "torn"]:
    """Compares the field with the same column in the rows above."""
    if field in above:
        return "whole"
    if _UNFINISHED.fullmatch(field):
        return "torn"
    above = [each for each in above if each]
    longer = sum(_extent(each) > _extent(field) for each in above)
    if 2 * longer <= len(above):
        return "whole"
    if len(above) < _ROWS_THAT_MAKE_A_RULE:
        return "doubtful"
    # A writer that pads with zeros would have padded this one; one that does not may write 4.2 after 4.18.
    padded = longer == len(above) and any(map(_PADDED.fullmatch, above))
    return "torn" if padded or _is_out_of_line(field, above) else "doubtful"


def _extent(field: str) -> tuple[int, int]:
    """Grows as a field is written out: its number of parts, then the length of the last."""
    parts = re.split(r"[.,:eE ]", field.lstrip("+-"))
    return len(parts), len(parts[-1])


def _is_out_of_line(field: str, above: Sequence[str]) -> bool:
    try:
        values = [float(each.replace(",", ".")) for each in (*above, field)]
    except ValueError:
        return True
    *steps, last_step = (abs(after - before) for before, after in pairwise(values))
    return last_step > _JUMP_STEPS * max(steps)
