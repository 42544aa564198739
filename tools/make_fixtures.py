"""Writes a small store and model of this release's formats, from a simulated pack: python tools/make_fixtures.py

Later releases must open them, so run this only for a format that has not been released.
"""

import json
import shutil
import tempfile
from pathlib import Path

from edgesoh import Pack, Samples
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, StoredPacks, schema
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack

FOLDER = Path(__file__).parents[1] / "tests" / "fixtures" / f"format-{len(schema.MIGRATIONS)}"
PACK = Pack(10, "nmc", 2)


def main() -> None:
    simulated = SimulatedPack(PACK, fade_per_cycle=0.006, interval_s=120, start_s=1.8e9)

    def cycles(count: int) -> Samples:
        return Samples.from_table(Samples.join(lab_cycles(simulated, count)).table.round(3))

    FOLDER.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as draft:
        with Store(draft) as store, StoredPacks(draft) as stored:
            recorder = Recorder(store, "shed", PACK)
            recorder.feed(cycles(24))
            reported = store.commit()
            model = stored.train()
            recorder.adopt(model)
            recorder.feed(cycles(3))
            recorder.checkpoint()
            recorder.feed(cycles(1))  # for a restart to replay
            recorder.notes["made_by"] = "make_fixtures"
            store.delivered(reported[-1].number)
            reported += store.commit()
            rows = sum(map(len, stored.samples()))
        shutil.copy(Path(draft, "store.sqlite"), FOLDER)
    model.save(FOLDER / "model.tflite")
    later = cycles(2)
    facts = {
        "samples": rows,
        "soh": [each.estimate.soh for each in reported],
        "later_soh": [each.soh for each in recorder.engine.feed(later)],
        "later_samples": later.table.tolist(),
    }
    (FOLDER / "facts.json").write_text(json.dumps(facts, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
