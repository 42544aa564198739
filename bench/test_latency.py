"""From a frame's bytes to the estimate, as `edgesoh bench` times it; and what a checkpoint costs."""

import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import pytest

from bench.conftest import Note
from bench.service import PACK, seasoned
from edgesoh import Engine, load_model
from edgesoh.benchmark import subject
from edgesoh.benchmark.latency import ENOUGH_ESTIMATES, measure_latency
from edgesoh.simulate import demo

USUAL_CELLS, MANY_CELLS = 16, 120  # a JBD frame holds no more than 127


@pytest.fixture(scope="module")
def model(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A trained one, where `edgesoh bench` has a stand-in."""
    path = tmp_path_factory.mktemp("latency") / "model.tflite"
    demo.train_model(lambda *_: None).save(path)
    return path


@pytest.mark.parametrize("cells", [USUAL_CELLS, MANY_CELLS])
def test_frame_to_estimate(note: Note, model: Path, tmp_path: Path, cells: int) -> None:
    pack = subject.pack_for(load_model(model), cells)
    latency, _ = measure_latency(tmp_path, pack, model, 600, lambda _: None)
    assert latency.estimate.count >= ENOUGH_ESTIMATES
    assert latency.lstm_estimates > latency.estimate.count / 2
    spreads = {
        f"Frame that yields nothing, {cells} cells": latency.ordinary,
        f"Frame that yields an estimate, {cells} cells": latency.estimate,
    }
    if cells == USUAL_CELLS:
        spreads |= {"Commit of an estimate": latency.commit, "LSTM inference": latency.lstm}
    for name, spread in spreads.items():
        note(f"{name}: median", spread.median_ms, "ms")
        note(f"{name}: 99th percentile", spread.p99_ms, "ms")


@pytest.fixture(scope="module")
def state(model: Path) -> bytes:
    return seasoned(model).state


def test_save(note: Note, model: Path, state: bytes) -> None:
    engine = Engine.restore(state, PACK, load_model(model))
    note("Saving an engine of 16 cells", median_ms(engine.save), "ms")


def test_restore(note: Note, model: Path, state: bytes) -> None:
    restore = partial(Engine.restore, state, PACK, load_model(model))
    assert restore().estimate
    note("Restoring an engine of 16 cells", median_ms(restore), "ms")


def median_ms(run: Callable[[], object]) -> float:
    return 1e3 * median(timeit.repeat(run, number=1, repeat=15))
