"""A trained model: the graph, the pack it was trained for, and how to feed it."""

import os
import struct
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.files import replace_whole
from edgesoh.health.context import Context
from edgesoh.health.lstm.cycle import CycleInputs, CycleSource
from edgesoh.health.lstm.window import Known, WindowInputs, WindowSource
from edgesoh.health.source import Source
from edgesoh.pack import Pack
from edgesoh.samples import Floats

if TYPE_CHECKING:
    from edgesoh.health.lstm.network import Network
    from edgesoh.health.lstm.runtime import Interpreter

INPUTS = ("window", "cycle")

_LARGEST_BYTES = 64 << 20
_SAME_V = 0.011


@dataclass(frozen=True)
class Report:
    """How training went. Errors are RMSE in points of SoH, of a rehearsal, on examples held out of it."""

    examples: int
    held_out: int
    soh_low: float  # the range of the labels
    soh_high: float
    features: dict[str, float]  # the chosen ones, each with its Pearson correlation; none for windows
    quantised_rmse: float
    float_rmse: float
    linear_rmse: float


class Model:
    """Made by `train` or `load_model`. One model serves any number of packs, from any thread."""

    def __init__(self, content: bytes, name: str = "the model") -> None:
        from edgesoh.health.lstm.container import checksum, unseal

        self._content, self._name = content, name
        try:
            description = unseal(content)
            self._checksum = checksum(content)
            self.inputs: str = description["inputs"]
            if self.inputs not in INPUTS:
                raise ModelError(f"its inputs, {self.inputs!r}, are newer than this edgesoh; upgrade edgesoh")
            self.pack = Pack(**description["pack"])
            self.report = Report(**description["report"])
            self._histories = [_read_history(each) for each in description["histories"]]
            self._feed = _read_feed(self.inputs, description[self.inputs])
        except ModelError as error:
            raise ModelError(f"{name}: {error}") from None
        except (LookupError, TypeError, ValueError, struct.error):
            raise ModelError(
                f"{name}: its description cannot be read; upgrade edgesoh, or train again"
            ) from None

    def __repr__(self) -> str:
        return f"<{self.inputs} model for {self.pack.chemistry} packs, from {self.report.examples} examples>"

    @classmethod
    def _build(
        cls,
        network: "Network",
        pack: Pack,
        inputs: str,
        sections: Mapping[str, Any],
        histories: Sequence[Floats] = (),
    ) -> Self:
        """Export `network`. Each of `sections` is a dataclass for the description, under its key.

        A history is a row of ages and a row of states of health.
        """
        from edgesoh.health.lstm.container import seal
        from edgesoh.health.lstm.export import quantise

        described = {key: asdict(section) for key, section in {"pack": pack, **sections}.items()}
        lives = [{"age": age.round(3).tolist(), "soh": soh.round(5).tolist()} for age, soh in histories]
        return cls(seal(quantise(network), {"inputs": inputs, **described, "histories": lives}))

    def check(self, pack: Pack) -> None:
        """Raise ModelError unless the model fits `pack`. Capacity and series count are free to differ."""
        if pack.chemistry != self.pack.chemistry:
            raise ModelError(
                f"{self._name}: trained for {self.pack.chemistry}, but this pack is {pack.chemistry}; "
                f"check --chemistry, or train a model on {pack.chemistry} packs"
            )
        limits = (("--empty-v", self.pack.empty_v, pack.empty_v), ("--full-v", self.pack.full_v, pack.full_v))
        for flag, trained_v, given_v in limits:
            if abs(trained_v - given_v) > _SAME_V:
                raise ModelError(
                    f"{self._name}: trained with {flag} {trained_v:g}, but this pack has {given_v:g}; "
                    f"pass {flag} {trained_v:g}, or train again"
                )

    def source(self, pack: Pack, *, _context: Context | None = None) -> Source:
        """A new `lstm` source for one pack."""
        self.check(pack)
        if isinstance(self._feed, WindowInputs):
            return WindowSource(
                self._feed, self._interpreter.run, _context or Context(pack), self.pack.reference_c
            )
        return CycleSource(self._feed, self._interpreter.run, pack.rated_ah)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model. Whatever happens, `path` holds either its old content or the whole of the new."""
        target = Path(os.path.realpath(path))
        if os.path.exists(target) and not target.is_file():  # noqa: PTH110 (Path.exists can raise)
            raise ModelError(f"{path}: not an ordinary file; name a file such as model.tflite")
        try:
            replace_whole(target, self._content)
        except OSError as error:
            raise ModelError(
                f"{path}: cannot write the model ({error.strerror}); choose another place"
            ) from None

    @cached_property
    def _interpreter(self) -> "Interpreter":
        from edgesoh.health.lstm.runtime import Interpreter

        return Interpreter(self._content)


def _read_history(section: dict[str, Any]) -> Floats:
    return np.array([section["age"], section["soh"]], dtype=np.float64)


def _read_feed(inputs: str, section: dict[str, Any]) -> CycleInputs | WindowInputs:
    if inputs == "cycle":
        return CycleInputs(**section)
    directions = {name: Known(**known) for name, known in dict(section["directions"]).items()}
    return WindowInputs(**{**section, "directions": directions})


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a file made by `edgesoh train`. Nothing in it is run as code."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_LARGEST_BYTES)
    except OSError as error:
        raise ModelError(f"{path}: cannot open the model ({error.strerror}); check the path") from None
    return Model(content, str(path))
