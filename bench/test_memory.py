"""The service's memory and processor time, with a model and a store. `python -m bench.service` watches for longer."""

from pathlib import Path

import pytest

from bench.conftest import Note
from bench.service import LAYOUTS, measure, seasoned
from edgesoh.benchmark.subject import stand_in_model
from edgesoh.gateway.store.journal import Checkpoint

SECONDS = 10.0
# For each layout: its name, and the most megabytes and per cent of a core.
TARGETS = {
    "one": ("1 pack every 2 s", 60, None),
    "64x1": ("64 packs on 64 ports every 1 s", 90, 10),
    "8x8": ("64 packs on 8 Modbus ports every 1 s", 90, 10),
}


@pytest.fixture(scope="module")
def model(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("memory") / "model.tflite"
    stand_in_model().save(path)
    return path


@pytest.fixture(scope="module")
def state(model: Path) -> Checkpoint:
    return seasoned(model)


@pytest.mark.parametrize("layout", TARGETS)
def test_service(note: Note, model: Path, state: Checkpoint, layout: str) -> None:
    name, most_mb, most_percent = TARGETS[layout]
    load = measure(LAYOUTS[layout], model, state, SECONDS)
    # A service that had fallen behind would look cheap.
    assert load.readings_per_s == pytest.approx(load.packs / load.interval_s, rel=0.25)
    note(f"{name}: steady memory", load.steady_mb, "MB", most=most_mb)
    note(f"{name}: peak memory", load.peak_mb, "MB", most=most_mb)
    note(f"{name}: processor", 100 * load.core_share, "% of a core", most=most_percent)
