"""Networks in which every weight matters, unlike a new one, whose head is zero."""

from dataclasses import replace

import numpy as np

from edgesoh.health.lstm.network import Network


def random_network(steps=4, inputs=5, units=16, outputs=1):
    rng = np.random.default_rng(0)
    return replace(
        Network.initial(steps, inputs, units, outputs, rng),
        gate_bias=rng.normal(0, 0.5, 4 * units),
        head_weights=rng.normal(0, 0.1, (outputs, units)),
        head_bias=rng.normal(0, 0.1, outputs),
        linear_weights=rng.normal(0, 0.008, (outputs, steps * inputs)),
        linear_bias=rng.normal(0, 0.1, outputs),
    )
