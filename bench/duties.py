"""Accuracy with no model on simulated packs, by chemistry and depth of discharge: a table for docs/accuracy.md."""

import numpy as np

from bench import markdown
from edgesoh import Pack, analyze
from edgesoh.pack import CHEMISTRIES
from edgesoh.simulate.duties import lab_cycles, partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

DEPTHS = (0.3, 0.45, 0.6, 0.75)
CYCLES, FADE, SEEDS = 60, 0.06, 3


def outcome(chemistry: str, depth: float, counts: int, seed: int) -> tuple[float, float]:
    """The last estimate's error and half-width, in points; NaN if there is none."""
    rng = np.random.default_rng(seed)
    simulated = SimulatedPack(
        Pack(100, chemistry, 1),
        soh=0.95,
        fade_per_cycle=FADE / (CYCLES * depth),
        sensor=Sensor(noise_a=0.05, offset_a=rng.normal(0, 0.1), noise_v=0.001),
        interval_s=60,
        seed=seed,
    )
    service = partial_cycles(
        simulated, CYCLES, depth=(depth - 0.1, depth), full_every=1, rest_s=7200, seed=seed
    )
    last = analyze([*lab_cycles(simulated, counts), *service], simulated.pack)[-1]
    if last.soh is None or last.soh_low is None or last.soh_high is None:
        return np.nan, np.nan
    return 100 * (last.soh - simulated.soh), 50 * (last.soh_high - last.soh_low)


def cell(chemistry: str, depth: float, counts: int) -> str:
    errors, half_widths = np.transpose([outcome(chemistry, depth, counts, seed) for seed in range(SEEDS)])
    return (
        "none" if np.isnan(errors).any() else f"{np.sqrt(np.mean(errors**2)):.1f} (±{half_widths.mean():.0f})"
    )


def main() -> None:
    print(f"Simulated. The last estimate's RMSE in points over {SEEDS} seeds, and its half-width.\n")
    markdown.head("Chemistry", "Whole cycles", *(f"{100 * depth:.0f} %" for depth in DEPTHS))
    for name in CHEMISTRIES:
        for whole, words in enumerate(("none", "the first")):
            markdown.row(f"`{name}`", words, *(cell(name, depth, whole) for depth in DEPTHS))


if __name__ == "__main__":
    main()
