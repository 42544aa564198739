"""The feed-forward network: two hidden layers of four nodes."""

import numpy as np

from edgesoh.life.predictors.network import Memory
from edgesoh.samples import Floats

NODES = 4


class FeedForward:
    linear = 0
    recurrent = False

    def __init__(self, inputs: int) -> None:
        self._first_end = NODES * (inputs + 1)
        self._second_end = self._first_end + NODES * (NODES + 1)
        hidden = np.random.default_rng(0).normal(0, 0.4, self._second_end)
        self.start = np.append(hidden, np.zeros(NODES + 1))

    def blank(self, sequences: int) -> Memory:
        return ()

    def step(
        self, parameters: Floats, inputs: Floats, memory: Memory, derive: bool = True
    ) -> tuple[Floats, Floats, Memory]:
        first = parameters[:, : self._first_end].reshape(len(parameters), NODES, -1)
        second = parameters[:, self._first_end : self._second_end].reshape(len(parameters), NODES, -1)
        last = parameters[:, self._second_end :]
        ones = np.ones((len(inputs), 1))
        given = np.hstack([inputs, ones])
        lower = np.hstack([np.tanh(np.einsum("bij,bj->bi", first, given)), ones])
        upper = np.hstack([np.tanh(np.einsum("bij,bj->bi", second, lower)), ones])
        output = np.sum(last * upper, axis=1)
        if not derive:
            return output, np.empty(0), memory
        by_upper = (last * (1 - upper**2))[:, :NODES]
        by_lower = (np.einsum("bij,bi->bj", second, by_upper) * (1 - lower**2))[:, :NODES]
        by_first = (by_lower[:, :, None] * given[:, None, :]).reshape(len(inputs), -1)
        by_second = (by_upper[:, :, None] * lower[:, None, :]).reshape(len(inputs), -1)
        return output, np.hstack([by_first, by_second, upper]), memory
