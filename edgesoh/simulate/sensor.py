"""How a simulated pack's BMS misreads it."""

from dataclasses import dataclass

import numpy as np

from edgesoh.samples import Floats, Samples


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """Noises are standard deviations. The defaults are those of a good cycler."""

    noise_a: float = 0.001
    offset_a: float = 0.0
    gain: float = 1.0
    dead_band_a: float = 0.0  # a smaller current reads as zero
    noise_v: float = 0.0003  # of each cell
    noise_k: float = 0.02
    has_temperature: bool = True
    has_cell_voltages: bool = True

    def read(
        self, time_s: Floats, current_a: Floats, celsius: Floats, cells_v: Floats, rng: np.random.Generator
    ) -> Samples:
        current_a = rng.normal(self.gain * current_a + self.offset_a, self.noise_a)
        cells_v, celsius = rng.normal(cells_v, self.noise_v), rng.normal(celsius, self.noise_k)
        return Samples(
            time_s,
            np.where(np.abs(current_a) < self.dead_band_a, 0, current_a),
            cells_v.sum(axis=1),
            celsius if self.has_temperature else None,
            cells_v if self.has_cell_voltages else None,
        )


EXACT = Sensor(noise_a=0, noise_v=0, noise_k=0)
