"""The small pieces of which the page is built."""

from collections.abc import Iterable

from edgesoh.report.markup import Content, Markup, tag
from edgesoh.report.ranking import Concern


def card(title: str, *content: Content, wide: bool = False) -> Markup:
    return tag("section", tag("h2", title), content, class_="card wide" if wide else "card")


def missing(why: str) -> Markup:
    return tag("p", why, class_="missing")


def aside(*text: Content) -> Markup:
    return tag("p", text, class_="aside")


def badge(concern: Concern) -> Markup:
    return tag("span", concern.label, class_=f"badge {concern.state}")


def notices(concerns: Iterable[Concern]) -> Markup | None:
    items = [tag("li", badge(each), tag("span", each.text), class_=each.state) for each in concerns]
    return tag("ul", items, class_="notices") if items else None


def facts(rows: Iterable[tuple[str, str]]) -> Markup:
    return tag("dl", (tag("div", tag("dt", name), tag("dd", value)) for name, value in rows), class_="facts")
