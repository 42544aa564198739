"""HTML and SVG in which every string is text: only `tag` makes markup."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

_VOID = {"meta", "link"}
_UNSHOWN = [*range(9), *range(11, 32), *range(0x7F, 0xA0), *range(0x202A, 0x202F)]  # controls and overrides
_ESCAPES = dict.fromkeys(_UNSHOWN, "\ufffd") | {ord(mark): f"&#{ord(mark)};" for mark in "&<>\"'"}


@dataclass(frozen=True, slots=True)
class Markup:
    source: str


Content: TypeAlias = "Markup | str | Iterable[Content] | None"


def tag(element: str, /, *content: Content, **attributes: str | float | None) -> Markup:
    """An element. `class_` stands for `class` and `aria_label` for `aria-label`; None is left out."""
    opening = element + "".join(
        f' {name.rstrip("_").replace("_", "-")}="{str(value).translate(_ESCAPES)}"'
        for name, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{opening}>" if element in _VOID else f"<{opening}>{_source(content)}</{element}>")


def _source(content: Content) -> str:
    if content is None:
        return ""
    if isinstance(content, Markup):
        return content.source
    if isinstance(content, str):
        return content.translate(_ESCAPES)
    return "".join(map(_source, content))
