"""Gathers one run's timings and figures, and words them as tables beside their targets."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bench.markdown import heading, line

OURS = "edgesoh"
MOST_GROWTH = 11.0  # in time, for ten times the input


@dataclass(frozen=True)
class Timing:
    work: str
    size: int
    who: str
    seconds: float
    target: float | None  # how many times as fast as this peer we mean to be


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    most: float | None


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def table(names: tuple[str, ...], rows: list[str]) -> Iterator[str]:
    if rows:
        yield from (*heading(*names), *rows, "")


def verdict(target: float | None, met: bool) -> str:
    return "" if target is None else f"{target:.3g}{'' if met else ', MISSED'}"


@dataclass
class Scoreboard:
    timings: list[Timing] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)

    def lines(self) -> Iterator[str]:
        yield from table(
            ("Work", "Size", OURS, "Peer", "Its time", "Times as fast", "Target"), [*self._races()]
        )
        yield from table(("Work", "Size", "Ten times the input takes", "At most"), [*self._growths()])
        yield from table(("Figure", "Value", "At most"), [*self._figures()])

    def _ours(self) -> dict[tuple[str, int], float]:
        return {(each.work, each.size): each.seconds for each in self.timings if each.who == OURS}

    def _races(self) -> Iterator[str]:
        for (work, size), seconds in self._ours().items():
            for peer in self.timings:
                if (peer.work, peer.size) == (work, size) and peer.who != OURS:
                    ratio = peer.seconds / seconds
                    met = verdict(peer.target, ratio >= (peer.target or 0))
                    yield line(
                        work,
                        f"{size:,}",
                        duration(seconds),
                        peer.who,
                        duration(peer.seconds),
                        f"{ratio:.3g}",
                        met,
                    )

    def _growths(self) -> Iterator[str]:
        ours = self._ours()
        for (work, size), seconds in ours.items():
            if larger := ours.get((work, 10 * size)):
                growth = larger / seconds
                yield line(
                    work, f"{size:,}", f"{growth:.1f} times", verdict(MOST_GROWTH, growth <= MOST_GROWTH)
                )

    def _figures(self) -> Iterator[str]:
        for each in self.figures:
            met = verdict(each.most, each.most is None or each.value <= each.most)
            yield line(each.name, f"{each.value:.3g} {each.unit}", met)
