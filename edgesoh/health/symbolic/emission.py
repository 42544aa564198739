"""From normalised signals to emission counts, and the divergence between two sets of counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edgesoh.errors import EdgesohError
from edgesoh.health.symbolic.partition import Partition
from edgesoh.health.symbolic.signals import Signal, overlapping
from edgesoh.health.symbolic.wavelets import Segmenter
from edgesoh.kernels.symbols import MOST_ALPHABET, MOST_COUNTS, Machine
from edgesoh.samples import Floats

BLOCK = 16384


@dataclass(frozen=True)
class Settings:
    alphabet: int = 4
    partition: int = 1
    depth: int = 1
    wavelet: str = "mexh"

    def __post_init__(self) -> None:
        _check("--alphabet", self.alphabet, 2, MOST_ALPHABET)
        _check("--partition", self.partition, 1, 4)
        deepest = 1
        while int(self.alphabet) ** (2 * deepest + 4) <= MOST_COUNTS:
            deepest += 1
        _check(f"with an alphabet of {self.alphabet}, --depth", self.depth, 1, deepest)


def _check(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        allowed = f"a whole number from {least} to {most}" if most > least else least
        raise EdgesohError(f"{name} must be {allowed}, not {value!r}")


@dataclass(frozen=True)
class Coder:
    """All that is fitted to the reference."""

    settings: Settings
    segmenter: Segmenter
    partition: Partition

    @classmethod
    def fit(cls, normalised: Signal, window: int, settings: Settings) -> Self:
        segmenter = Segmenter.fit(normalised, window, settings.wavelet)
        points = np.concatenate([*_selected(segmenter, [normalised])], axis=1)
        return cls(settings, segmenter, Partition.fit(points, settings.partition, settings.alphabet))

    def count(self, normalised: Iterable[Signal]) -> Floats:
        """How often each state emitted each symbol, in a signal that comes in pieces."""
        machine = Machine(self.settings.alphabet**2, self.settings.depth)
        for points in _selected(self.segmenter, normalised):
            machine.push(self.partition.symbols(points))
        return machine.counts.astype(np.float64)


def _selected(segmenter: Segmenter, normalised: Iterable[Signal]) -> Iterator[NDArray[np.float32]]:
    """The points that are kept. Blocks have a fixed size, so the pieces' sizes make no difference."""
    reach, step = segmenter.transform.reach, segmenter.transform.bank.step
    margin = [np.full((2, reach), np.nan, np.float32)]
    size = max(BLOCK // step, 1) * step + 2 * reach
    return map(segmenter.select, overlapping(chain(margin, normalised, margin), size, 2 * reach))


def emission_matrix(counts: Floats) -> Floats:
    """Each state's chance of emitting each symbol, from a prior of one."""
    return np.asarray((counts + 1) / (counts.sum(axis=1, keepdims=True) + counts.shape[1]))


def divergence(counts: Floats, other: Floats) -> float:
    """The city-block distance between emission matrices.

    The longer record is scaled down to the shorter, so that the prior weighs the same in both.
    """
    length = min(counts.sum(), other.sum())
    one, two = (emission_matrix(each * (length / each.sum())) for each in (counts, other))
    return float(np.abs(one - two).sum())
