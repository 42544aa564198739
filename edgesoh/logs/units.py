"""Column names, taken apart into what is measured and its unit."""

import re
from typing import NamedTuple

SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
AMPERES = {"uA": 1e-6, "mA": 1e-3, "A": 1.0}
VOLTS = {"mV": 1e-3, "V": 1.0}
DEGREES = {"C": (1.0, 0.0), "F": (5 / 9, -160 / 9), "K": (1.0, -273.15)}  # factor and offset to Celsius
AMPERE_HOURS = {"uAh": 1e-6, "mAs": 1e-3 / 3600, "mAh": 1e-3, "Ah": 1.0}
WATT_HOURS = {"uWh": 1e-6, "mWs": 1e-3 / 3600, "mWh": 1e-3, "Wh": 1.0}

_MICRO = r"(u|micro|â?[µμ?\ufffd]|ï¿½)"  # the sign is often damaged by a change of encoding
_DEGREE = r"(deg(rees?)? ?|[^a-z0-9]*)"
_SPELLINGS = {
    "ms": r"ms|msec|millis(econds?)?",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "d": r"d|days?",
    "uA": _MICRO + r"a(mps?|mperes?)?",
    "mA": r"(m|milli)a(mps?|mperes?)?",
    "A": r"a(mps?|mperes?)?",
    "mV": r"(m|milli)v(olts?)?",
    "V": r"v(olts?)?",
    "C": _DEGREE + r"(c|celsius)|[?°℃\ufffd]+",
    "F": _DEGREE + r"(f|fahrenheit)",
    "K": r"k|kelvin",
    "uAh": _MICRO + r"a\.?h",
    "mAs": r"mas",
    "mAh": r"ma\.?h|mamp-hr",
    "Ah": r"a\.?h|amp-hr",
    "uWh": _MICRO + r"w\.?h",
    "mWs": r"mws",
    "mWh": r"mw\.?h|mwatt-hr",
    "Wh": r"w\.?h|watt-hr",
}
_UNITS = re.compile("|".join(f"(?P<{unit}>{spelling})" for unit, spelling in _SPELLINGS.items()))


class Heading(NamedTuple):
    name: str
    stem: str  # the name without its unit, in words separated by single spaces
    unit: str | None  # a key of one of the tables above, or as written if it is none of them


def unit_of(text: str) -> str | None:
    found = _UNITS.fullmatch(text.strip("[]() ").lower())
    return found.lastgroup if found else None


def heading(name: str) -> Heading:
    """Understands `current (ma)`, `current[ma]`, `current / ma`, `current_ma` and `mamps`."""
    stem, unit = name, None
    if len(name) > 100:
        return Heading(name, name, None)
    if found := re.fullmatch(r"(.+)[(\[]([^()\[\]]+)[)\]]([\s_\d]*)", name):
        stem, unit = f"{found[1]} {found[3]}", unit_of(found[2]) or found[2]
    elif found := re.fullmatch(r"(.+)/([^/]+)", name):
        stem, unit = (found[1], unit_of(found[2])) if unit_of(found[2]) else (name, None)
    elif (found := re.fullmatch(r"(.+)[_ ](.+)", name)) and unit_of(found[2]):
        stem, unit = found[1], unit_of(found[2])
    elif len(name) > 1:
        unit = unit_of(name)
    return Heading(name, " ".join(re.findall(r"(?:[^\W_]|[<>#])+", stem)), unit)
