"""`train --store` on simulated packs that are never emptied: a table for docs/store.md."""

import tempfile

import numpy as np

from bench import markdown
from edgesoh import Engine, Estimate, Pack
from edgesoh.errors import ModelError
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, StoredPacks
from edgesoh.simulate.duties import partial_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

SEEDS = 2
DEEP, SHALLOW = (0.45, 0.7), (0.2, 0.3)


def outcome(chemistry: str, seed: int) -> list[str]:
    """Learn from 150 cycles; then 150 shallow ones follow, with the model and without."""
    sensor = Sensor(noise_a=0.05, offset_a=np.random.default_rng(seed).normal(0, 0.1), noise_v=0.001)
    simulated = SimulatedPack(
        Pack(100, chemistry, 1), fade_per_cycle=0.0012, sensor=sensor, interval_s=60, seed=seed
    )
    with tempfile.TemporaryDirectory() as folder, Store(folder) as store:
        recorder = Recorder(store, "pack", simulated.pack)
        for samples in partial_cycles(simulated, 150, depth=DEEP, full_every=3, seed=seed):
            recorder.feed(samples)
        store.commit()
        try:
            with StoredPacks(folder) as stored:
                model = stored.train(seed=seed)
        except ModelError as error:
            return [str(error), "", "", ""]
    later = list(partial_cycles(simulated, 150, depth=SHALLOW, full_every=3, rest_s=300, seed=seed))
    bare, helped = (
        list(Engine.restore(recorder.engine.save(), simulated.pack, each).run(later))
        for each in (None, model)
    )
    readings = [(each.time_s, each.sources["lstm"] / 100) for each in helped if "lstm" in each.sources]
    errors = [soh - simulated.soh_at(time_s) for time_s, soh in readings[::5]]
    actual = f"{100 * np.sqrt(np.mean(np.square(errors))):.1f}" if errors else "no reading"
    return [f"{model.report.quantised_rmse:.1f}", actual, score(bare, simulated), score(helped, simulated)]


def score(estimates: list[Estimate], simulated: SimulatedPack) -> str:
    picked = estimates[:: max(len(estimates) // 30, 1)]
    low, soh, high = 100 * np.array([(e.soh_low, e.soh, e.soh_high) for e in picked], dtype=float).T
    truth = 100 * np.array([simulated.soh_at(each.time_s) for each in picked])
    covered = np.mean((low <= truth) & (truth <= high))
    return (
        f"{np.sqrt(np.mean((soh - truth) ** 2)):.1f} (±{np.mean(high - low) / 2:.1f}, {100 * covered:.0f} %)"
    )


def main() -> None:
    print("Simulated. RMSE in points; then the interval's half-width, and how often it held the truth.\n")
    markdown.head("Pack", "Model's stated RMSE", "Its RMSE later", "Estimate without it", "With it")
    for name in ("nmc", "nca", "lfp"):
        for seed in range(SEEDS):
            markdown.row(f"`{name}`, seed {seed}", *outcome(name, seed))


if __name__ == "__main__":
    main()
