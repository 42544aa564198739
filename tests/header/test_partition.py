import sqlite3
from contextlib import closing
from ctypes import c_size_t
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

import edgesoh
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store
from edgesoh.header.partition import _text
from edgesoh.health.symbolic import watch
from edgesoh.health.symbolic.emission import divergence
from edgesoh.health.symbolic.partition import Partition
from edgesoh.health.symbolic.signals import normalise, window_for

from support.command import refusal, run
from support.headers import WINDOW_FILE, address, probe
from support.pulsed import PACK, duties
from support.stores import record

NAME = 'shed */ "7" ??/ ü $x pre_\\\n#error'


@pytest.fixture(scope="module", autouse=True)
def short_records():
    with patch.object(watch, "_RECORD_BLOCKS", 2):
        yield


@pytest.fixture(scope="module")
def reference(short_records):
    engine = edgesoh.Engine(PACK)
    engine.feed(duties(1.0))
    return engine._assessment._sources["symbolic"].watcher.reference


@pytest.fixture(scope="module")
def store(short_records, tmp_path_factory):
    """The first pack's reference is fitted only after its last checkpoint."""
    folder = tmp_path_factory.mktemp("store")
    record(folder, [duties(1.0)[:100], duties(1.0)[100:6000]], NAME, PACK)
    record(folder, [duties(1.0)[:2500]], "young", PACK)
    return folder


@pytest.fixture(scope="module", params=["gcc", "g++"])
def library(request, program, store, tmp_path_factory):
    header = edgesoh.embed(WINDOW_FILE, store=store, pack=NAME)
    return probe(program, tmp_path_factory.mktemp("header"), header, request.param)


def test_name_and_edges_come_back_exactly(library, reference):
    edges = reference.coder.partition.edges
    assert library.probe_pack().decode() == NAME
    assert library.probe_edges()[: edges.size] == edges.ravel().tolist()


def test_device_counts_the_gateways_symbols_from_raw_samples(library, reference):
    aged, window = duties(0.85), window_for(reference.interval_s)
    raw = np.array([aged.current_a, aged.voltage_v], np.float32)
    raw[:, 3000] = np.nan
    raw[0, 4000:4600] = -5.0
    expected = normalise(raw.astype(np.float64), window)
    points = np.zeros_like(expected)
    library.probe_normalise(*map(address, raw), c_size_t(raw.shape[1]), *map(address, points))
    np.testing.assert_allclose(points, expected, atol=1e-5)

    padded = np.pad(
        points, ((0, 0), (reference.coder.segmenter.transform.reach,) * 2), constant_values=np.nan
    )
    counts = np.zeros(reference.counts.shape, np.uint32)
    found = library.probe_count(*map(address, padded), c_size_t(padded.shape[1]), address(counts))
    assert counts.sum() > 1000
    assert (
        np.abs(counts - reference.coder.count([expected])).sum() <= 4
    )  # a sample may round across a threshold
    assert found == pytest.approx(divergence(reference.counts, counts.astype(np.float64)), rel=1e-12)
    assert np.isnan(library.probe_count(*map(address, padded), c_size_t(0), address(counts)))


def test_unused_edges_stay_infinite(program, tmp_path, reference):
    edges = reference.coder.partition.edges.copy()
    edges[1:, -1] = np.inf
    tied = replace(reference, coder=replace(reference.coder, partition=Partition(1, edges)))
    library = probe(
        program, tmp_path, edgesoh.embed(WINDOW_FILE) + "".join(_once(_text(tied, "a", "esoh_model")))
    )
    assert library.probe_edges()[: edges.size] == edges.ravel().tolist()


def _once(text):
    return "#ifndef ESOH_MODEL_PACK\n", text, "#endif\n"


def test_store_is_read_beside_its_writer_and_left_as_it_was(tmp_path):
    with Store(tmp_path) as writer:
        recorder = Recorder(writer, "a", PACK)
        recorder.feed(duties(1.0))
        writer.commit()
        files = [tmp_path / "store.sqlite", tmp_path / "store.sqlite-wal"]
        before = [file.read_bytes() for file in files]
        done = run("embed", WINDOW_FILE, "--store", tmp_path)
        assert [file.read_bytes() for file in files] == before
        recorder.checkpoint()
        writer.commit()
    assert "esoh_partition esoh_model_partition" in done.stdout
    assert "trained for nmc, but this pack is lead-acid: use only the partition" in done.stderr


def test_pack_without_a_partition_is_told_what_it_lacks(store):
    line = refusal("embed", WINDOW_FILE, "--store", store, "--pack", "young")
    assert "pack 'young' has no fitted partition yet: it needs 32 blocks of 2048 samples" in line
    assert "and has 1;" in line


def test_pack_without_samples_is_told_so(tmp_path):
    record(tmp_path, [], "a", PACK)
    with pytest.raises(edgesoh.EdgesohError, match="no fitted partition yet: it has no samples"):
        edgesoh.embed(WINDOW_FILE, store=tmp_path)


@pytest.mark.parametrize(("pack", "cause"), [(None, "has 2 packs"), ("barn", "no pack named 'barn'")])
def test_pack_must_be_one_of_the_stores(store, pack, cause):
    with pytest.raises(edgesoh.EdgesohError, match=cause):
        edgesoh.embed(WINDOW_FILE, store=store, pack=pack)


def test_damaged_checkpoint_is_reported(tmp_path):
    record(tmp_path, [duties(1.0)[:100]], "a", PACK)
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as connection, connection:
        connection.execute("UPDATE checkpoints SET state = substr(state, 1, 200)")
    with pytest.raises(edgesoh.EdgesohError, match=r"pack 'a': .*state.*run 'edgesoh monitor'"):
        edgesoh.embed(WINDOW_FILE, store=tmp_path)


@pytest.mark.parametrize("file", ["store.sqlite", "store.sqlite-wal"])
def test_store_is_never_overwritten(store, file):
    with pytest.raises(edgesoh.EdgesohError, match="would overwrite this input"):
        edgesoh.embed(WINDOW_FILE, store=store, pack=NAME, out=store / file)
