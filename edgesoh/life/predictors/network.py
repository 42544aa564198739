"""What training asks of a network."""

from typing import Protocol, TypeAlias

from edgesoh.samples import Floats

Memory: TypeAlias = tuple[Floats, ...]  # every array has a row for each sequence


class Network(Protocol):
    """Runs many sequences side by side, each with a row of parameters, or all with a single row."""

    start: Floats  # parameters before training, with which the output is 0
    linear: int  # how many of the last parameters are left to least squares
    recurrent: bool

    def blank(self, sequences: int) -> Memory: ...

    def step(
        self, parameters: Floats, inputs: Floats, memory: Memory, derive: bool = True
    ) -> tuple[Floats, Floats, Memory]:
        """The outputs, their Jacobian by the parameters (empty unless `derive`), and the next memory."""
