"""Values as C literals, and the templates that take them."""

import math
import re
import textwrap
from collections.abc import Iterable
from importlib.resources import files
from string import Template, ascii_letters, digits

import numpy as np
from numpy.typing import ArrayLike

_WIDTH = 110
_PLAIN = frozenset((ascii_letters + digits + " _-.,:+()").encode())
_LONGEST_TEXT = 1000  # characters; C99 promises strings of 4,095 bytes


def render(template: str, prefix: str, **values: object) -> str:
    """A template's `pre_` and `PRE_` become the prefix, and each `$name` its value. A float is written exactly."""
    text = files(__package__).joinpath(f"{template}.h.in").read_text("ascii")
    text = re.sub(r"\b(pre|PRE)_", lambda found: f"{prefix if found[1] == 'pre' else prefix.upper()}_", text)
    return Template(text).substitute(
        {name: double(value) if isinstance(value, float) else value for name, value in values.items()}
    )


def double(value: float) -> str:
    """Bracketed if negative, so that it is safe as a macro."""
    literal = _double(float(value))
    return f"({literal})" if literal[0] in "-(" else literal


def doubles(values: ArrayLike) -> str:
    return braces(map(_double, np.asarray(values, np.float64).ravel().tolist()))


def floats(values: ArrayLike) -> str:
    """Nine digits tell any float from its neighbours."""
    exact = np.asarray(values, np.float32).ravel().tolist()
    return braces(f"{value:.8e}f" if math.isfinite(value) else _special(value) for value in exact)


def integers(values: ArrayLike) -> str:
    return braces(str(int(value)) for value in np.ravel(values))


def string(text: str) -> str:
    """UTF-8, with an octal escape for all that could end the string, form a trigraph or depend on an encoding."""
    content = text[:_LONGEST_TEXT].encode(errors="backslashreplace")
    return '"' + "".join(chr(byte) if byte in _PLAIN else f"\\{byte:03o}" for byte in content) + '"'


def braces(literals: Iterable[str]) -> str:
    line = ", ".join(literals)
    if len(line) < _WIDTH // 2:
        return f"{{{line}}}"
    lines = textwrap.wrap(line, _WIDTH - 4, break_long_words=False, break_on_hyphens=False)
    return "{\n" + "".join(f"    {each}\n" for each in lines) + "}"


def _double(value: float) -> str:
    return repr(value) if math.isfinite(value) else f"(double){_special(value)}"


def _special(value: float) -> str:
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"
