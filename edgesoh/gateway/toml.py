"""Reads a TOML file table by table. No message repeats a text from the file's values, which may be secret."""

import math
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edgesoh.errors import ConfigError, EdgesohError

LONGEST_FILE = 1 << 20
_KINDS = {
    str: "text in quotes",
    Path: "a path in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    dict: "a table",
    list: "a list of tables",
}
_WAYS_OUT = {  # by the start of the parser's complaint
    "cannot overwrite": "a key is given twice in one table, so check that no [header] is missing or commented out",
    "cannot declare": "a table is given twice, so merge them, or head ports and packs with double brackets",
    "invalid value": 'put text in straight "quotes", and write true and false in lower case',
    "Expected newline": "write a number with a decimal point and no unit, and text in quotes",
    "Expected '='": "write each line as key = value",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(LONGEST_FILE + 1)
        if len(content) > LONGEST_FILE:
            raise ConfigError(f"{path}: too long for a configuration; check the path")
        return tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise ConfigError(
            f"{path}: cannot read the configuration ({error.strerror}); check the path"
        ) from None
    except UnicodeDecodeError:
        raise ConfigError(f"{path}: not UTF-8 text; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        cause, _, where = str(error).rpartition(" (at ")
        # The parser quotes what it stumbles on, after a few words of its own.
        cause = re.split(r"""\s*['"(]""", cause)[0].lower() if not cause.startswith("Expected") else cause
        place = f"{path}, {where.rstrip(')')}" if cause else path
        ways_out = (way for start, way in _WAYS_OUT.items() if cause.startswith(start))
        way_out = next(ways_out, "check its quotes and brackets")
        raise ConfigError(f"{place}: not valid TOML ({cause or 'a value is too large'}); {way_out}") from None


class Table:
    """The values of one table, checked against `kinds`. Paths are taken from `folder`."""

    def __init__(
        self, content: Mapping[str, Any], place: str, kinds: Mapping[str, type], folder: Path
    ) -> None:
        self.place = place
        self.values: dict[str, Any] = {}
        for key, value in content.items():
            if key not in kinds:
                raise self.error(f"unknown key {key!r}; {suggestion(key, kinds)}")
            self.values[key] = self._checked(key, value, kinds[key], folder)

    def error(self, cause: str) -> ConfigError:
        return ConfigError(f"{self.place}: {cause}")

    def require(self, key: str, example: str) -> Any:
        if key not in self.values:
            raise self.error(f"{key} is missing; add a line such as {key} = {example}")
        return self.values[key]

    def choose(self, key: str, choices: Collection[str]) -> None:
        """Takes the key's text in any case."""
        if key in self.values:
            word = self.values[key] = self.values[key].lower()
            if word not in choices:
                raise self.error(f"unknown {key} {word!r}; {suggestion(word, choices)}")

    def limit(self, key: str, least: float, most: float) -> None:
        if key in self.values and not least <= self.values[key] <= most:
            raise self.error(f"{key} must be {least:.10g} to {most:.10g}, not {self.values[key]:.10g}")

    def only(self, keys: Collection[str]) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key in keys}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turns an error that speaks of flags into one about this table's keys."""
        try:
            yield
        except ConfigError:
            raise
        except EdgesohError as error:
            raise self.error(in_keys(str(error))) from None

    def _checked(self, key: str, value: Any, kind: type, folder: Path) -> Any:
        given = type(value)
        if given is int and abs(value) >= 1 << 63:
            raise self.error(f"{key} is too large")
        if kind is list and (given is not list or any(type(each) is not dict for each in value)):
            header = "port" if key == "port" else f"port.{key}"
            raise self.error(f"{key} must be tables, each headed with double brackets as in [[{header}]]")
        if given is not (str if kind is Path else kind) and (given, kind) != (int, float):
            found = "text" if given is str else "a list" if given is list else _KINDS.get(given, "a date")
            raise self.error(f"{key} must be {_KINDS[kind]}, not {'a fraction' if given is float else found}")
        if given is float and not math.isfinite(value):
            raise self.error(f"{key} must be a finite number")
        if given is str and not (value.strip() and value.isprintable()):
            raise self.error(f"{key} must be printable text, and not blank")
        if given is str and value != value.strip():
            raise self.error(f"{key} begins or ends with a space; remove it")
        return self._path(key, value, folder) if kind is Path else kind(value)

    def _path(self, key: str, text: str, folder: Path) -> Path:
        if re.match(r"\$[{A-Za-z_]", text):
            raise self.error(f"{key} begins with a variable, and none is expanded here; write the path out")
        if re.match(r"\w+://", text):
            raise self.error(f"{key} must be a path on this machine, not a URL")
        try:
            return folder / Path(text).expanduser()
        except RuntimeError:
            raise self.error(f"{key} begins with ~, but names no home folder; write the path out") from None


def suggestion(word: str, choices: Collection[str]) -> str:
    import difflib

    close = difflib.get_close_matches(word.lower().replace("-", "_"), choices, 1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"


def in_keys(message: str) -> str:
    """`message` with each flag written as its key."""
    message = re.sub(r"(?<![\w/-])--(interval|timeout)\b", r"\1_s", message)
    return re.sub(r"(?<![\w/-])--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), message)
