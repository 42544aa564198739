import numpy as np
from numpy.typing import NDArray

LEVEL: int
RATE: int
BEND: int
RECOVERY: int

LINEAR: int
GROWTH: int
KNEE: int

USED: int
SKIPPED: int
OUTLIER: int
MOVED: int

class Motion:
    """How particles move, by the law LINEAR, GROWTH or KNEE. See csrc/esoh_particles.h."""

    def __init__(
        self,
        law: int,
        level_noise: float = 0,
        rate_noise: float = 0,
        bend_hazard: float = 0,
        bend_mean: float = 0,
        bend_spread: float = 0,
        rest_hazard: float = 0,
        rest_gain: float = 0,
        rest_decay: float = 0,
    ) -> None: ...

class Particles:
    """A particle filter of fixed size, which pickles and copies exactly. See csrc/esoh_particles.h."""

    def __init__(self, count: int = 1000, seed: int = 0) -> None: ...
    @property
    def states(self) -> NDArray[np.float32]:
        """A writable view, with the rows LEVEL, RATE, BEND and RECOVERY and a column a particle."""
    def scatter(self, state: int, mean: float, deviation: float) -> None:
        """Draw one state of every particle from a normal distribution."""
    def advance(self, motion: Motion, dt: float = 1) -> None: ...
    def observe(self, measured: float, noise: float, gate: float = ...) -> int:
        """Weigh and resample. Returns USED, SKIPPED, OUTLIER or MOVED. By default there is no gate."""
    def mean(self, state: int) -> float: ...
