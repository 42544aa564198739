"""A chart that fills any width. Lines stretch with it, while text and marks keep their size."""

import math
from collections.abc import Iterable

from edgesoh.report.axes import Axis
from edgesoh.report.markup import Content, Markup, tag

Point = tuple[float, float]

_BOX = 1000
_MOST_NARROW_TICKS = 4
_SHAPES = {
    "circle": "M-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0",
    "square": "M-2.8-2.8h5.6v5.6h-5.6z",
    "up": "M0-4 3.8 3h-7.6z",
    "down": "M0 4 3.8-3h-7.6z",
    "diamond": "M0-4 4 0 0 4-4 0z",
    "plus": "M-1.2-4h2.4v2.8h2.8v2.4h-2.8v2.8h-2.4v-2.8h-2.8v-2.4h2.8z",
    "now": "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
    "onward": "M-4-7 7 0-4 7z",
}


def shapes() -> Markup:
    """What marks refer to; a page holds this once."""
    paths = (tag("path", id=name, d=outline) for name, outline in _SHAPES.items())
    return tag("svg", tag("defs", paths), class_="shapes", aria_hidden="true")


def key(kind: str, label: str, shape: str | None = None) -> Markup:
    """An entry of a legend: a mark, or a piece of a line or area."""
    if shape:
        sample = tag("use", href=f"#{shape}", x=11, y=6, class_=kind)
    else:
        sample = tag("path", d="M0 0h22v12H0z" if kind.startswith("area") else "M0 6h22", class_=kind)
    return tag("li", tag("svg", sample, width=22, height=12, aria_hidden="true"), label)


class Plot:
    def __init__(self, x: Axis, y: Axis) -> None:
        self.x, self.y = x, y
        self._layers: list[Markup] = []  # from the bottom up

    def path(self, points: Iterable[Point], kind: str) -> None:
        """A line, or an area if `kind` says so. What lies outside the axes is cut off."""
        steps = " ".join(
            f"{_BOX * self.x.share(x):.1f} {_BOX * (1 - self.y.share(y)):.1f}"
            for x, y in points
            if math.isfinite(x + y)
        )
        if steps:
            path = tag("path", d=f"M{steps}", class_=kind)
            self._layers.append(tag("svg", path, viewBox=f"0 0 {_BOX} {_BOX}", preserveAspectRatio="none"))

    def marks(self, points: Iterable[Point], shape: str, kind: str) -> None:
        uses = (tag("use", href=f"#{shape}", x=self._x(x), y=self._y(y)) for x, y in points)
        self._layers.append(tag("g", uses, class_=kind))

    def stroke(self, start: Point, end: Point, kind: str) -> None:
        self._layers.append(self._line(start, end, kind))

    def label(self, at: Point, text: str, kind: str = "", *, down: int = -8) -> None:
        share = self.x.share(at[0])
        anchor = "start" if share < 0.15 else "end" if share > 0.85 else "middle"
        x, y = self._x(at[0]), self._y(at[1])
        self._layers.append(tag("text", text, x=x, y=y, dy=down, text_anchor=anchor, class_=f"note {kind}"))

    def figure(self, description: str, legend: Content = None) -> Markup:
        return tag(
            "figure",
            tag("div", self.y.title, class_="y-title") if self.y.title else None,
            tag(
                "svg",
                self._grid(),
                self._layers,
                class_="plot",
                role="img",
                aria_label=description,
            ),
            tag("div", self.x.title, class_="x-title") if self.x.title else None,
            tag("ul", legend, class_="legend") if legend else None,
        )

    def _grid(self) -> Iterable[Markup]:
        x, y = self.x, self.y
        for value, label in y.ticks:
            yield self._line((x.low, value), (x.high, value), "grid")
            yield tag("text", label, x=-7, y=self._y(value), dy=4, text_anchor="end")
        yield self._line((x.low, y.low), (x.high, y.low), "axis")
        crowded = len(x.ticks) > _MOST_NARROW_TICKS and max(len(label) for _, label in x.ticks) > 3
        for index, (value, label) in enumerate(x.ticks):
            at, kind = self._x(value), "minor" if crowded and index % 2 else None
            yield tag("line", x1=at, x2=at, y1="100%", y2="102%", class_="axis")
            yield tag("text", label, x=at, y="100%", dy=19, text_anchor="middle", class_=kind)

    def _line(self, start: Point, end: Point, kind: str) -> Markup:
        (x1, y1), (x2, y2) = start, end
        return tag("line", x1=self._x(x1), y1=self._y(y1), x2=self._x(x2), y2=self._y(y2), class_=kind)

    def _x(self, value: float) -> str:
        return f"{100 * self.x.share(value):.2f}%"

    def _y(self, value: float) -> str:
        return f"{100 * (1 - self.y.share(value)):.1f}%"
