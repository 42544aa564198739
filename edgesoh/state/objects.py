"""Between the engine's objects and plain data. Only the classes in `layout` go either way."""

from dataclasses import fields
from typing import Any

import numpy as np

from edgesoh.pack import Pack
from edgesoh.state.layout import KERNELS, PARTS, RECORDS

CLASS = "@"
_NAMES = {part.cls: name for name, part in PARTS.items()} | {cls: name for name, cls in RECORDS.items()}


def flatten(value: Any) -> Any:
    """`value` as plain data, which shares its arrays."""
    if name := _NAMES.get(type(value)):
        return {CLASS: name, **flatten(saved_attributes(value))}
    if type(value) is dict and all(isinstance(key, str) for key in value):
        return {key: flatten(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(flatten(each) for each in value)
    if value is None or isinstance(value, int | float | str | np.ndarray | np.generic):
        return value
    raise TypeError(f"a {type(value).__qualname__} cannot be saved; see edgesoh/state/layout.py")


def saved_attributes(value: Any) -> dict[str, Any]:
    if isinstance(value, KERNELS):
        return value.saved
    if part := PARTS.get(_NAMES[type(value)]):
        rebuilt = part.rebuilt.split()
        return {name: each for name, each in vars(value).items() if name not in rebuilt}
    names = getattr(value, "_fields", None) or [field.name for field in fields(value)]
    return {name: getattr(value, name) for name in names}


def revive(data: Any, pack: Pack, new: Any = None) -> Any:
    """The object that `data` describes. Its parts are those of `new`, changed in place, where that has them.

    What `data` does not mention keeps its value in `new`. So do the links between parts.
    """
    expected = _NAMES.get(type(new))
    if expected in PARTS and not (isinstance(data, dict) and data.get(CLASS) == expected):
        raise ValueError(f"the {expected} is missing")
    if isinstance(data, list | tuple):
        return type(data)(revive(each, pack) for each in data)
    if not isinstance(data, dict):
        return data
    name, entries = data.get(CLASS), {key: each for key, each in data.items() if key != CLASS}
    if name is None:
        defaults = new if isinstance(new, dict) else {}
        return defaults | {key: revive(each, pack, defaults.get(key)) for key, each in entries.items()}
    if name in RECORDS:
        return RECORDS[name](**revive(entries, pack))
    part = PARTS[name]
    if new is None and part.make:
        new = part.make(pack)
    if type(new) is not part.cls:
        raise ValueError(f"the {name} is out of place")
    defaults = saved_attributes(new)
    if unknown := entries.keys() - defaults.keys():
        raise ValueError(f"the {name} has no {min(unknown)!r}")
    attributes = revive(entries, pack, defaults)
    if isinstance(new, KERNELS):
        new.saved = attributes
    else:
        vars(new).update(attributes)
    return new
