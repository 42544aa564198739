import logging
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from edgesoh import Engine, Model, StoredPacks, analyze, load_model
from edgesoh.benchmark import subject
from edgesoh.benchmark.latency import Spread, measure_latency
from edgesoh.pack import CHEMISTRIES

TRAINED = Path(__file__).parents[1] / "fixtures/format-1/model.tflite"


def shapes(model):
    return [tuple(tensor["shape"]) for tensor in model._interpreter._graph.get_tensor_details()]


def test_stand_in_has_the_graph_of_a_trained_model():
    assert shapes(subject.stand_in_model()) == shapes(load_model(TRAINED))


def test_spread_matches_numpy():
    seconds = np.random.default_rng(0).exponential(0.01, 250)
    spread = Spread.of(seconds.tolist())
    expected_ms = 1e3 * np.median(seconds), 1e3 * np.quantile(seconds, 0.99, method="inverted_cdf")
    assert (spread.median_ms, spread.p99_ms) == pytest.approx(expected_ms, abs=1e-4)


@pytest.mark.parametrize("cells", [1, 127])
def test_timed_frames_are_stored_and_yield_the_estimates_of_a_replay(tmp_path, caplog, cells):
    model = subject.stand_in_model()
    model.save(tmp_path / "model.tflite")
    pack = subject.pack_for(model, cells)
    with caplog.at_level(logging.WARNING):
        latency, _ = measure_latency(tmp_path, pack, tmp_path / "model.tflite", 1e-9, lambda _: None)
    assert not caplog.messages

    with StoredPacks(tmp_path) as stored:
        (name,) = stored.names()
        batches, reported = list(stored.samples(name)), list(stored.estimates(name))
    assert batches[0].cell_voltages_v.shape[1] == cells
    assert latency.ordinary.count + latency.estimate.count == len(next(subject.spells(pack, 0)))
    assert latency.estimate.count == latency.commit.count == len({each.time_s for each in reported})
    replayed = analyze(batches, pack, model)[: len(reported)]
    assert [each.sources for each in reported] == [each.sources for each in replayed]
    assert latency.lstm_estimates == sum("lstm" in each.sources for each in replayed) > 0


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_last_state_gives_the_estimate_that_the_services_runs_wait_for(tmp_path, chemistry):
    model = subject.stand_in_model(chemistry)
    model.save(tmp_path / "model.tflite")
    pack = subject.pack_for(model, 6)
    with patch.object(Model, "source", return_value=None):  # a user's model may have nothing to say
        _, state = measure_latency(tmp_path, pack, tmp_path / "model.tflite", 1e-9, lambda _: None)
    assert "count" in Engine.restore(state.state, pack).finish()[0].sources
