"""Stores and models as earlier releases wrote them. tools/make_fixtures.py made them from a simulated pack."""

import json
import shutil
from pathlib import Path

import pytest

from edgesoh import Pack, Samples, load_model
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, StoreReader, schema

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize("version", range(1, len(schema.MIGRATIONS) + 1))
def test_a_store_and_model_of_each_format_open_whole_and_carry_on(tmp_path, caplog, version):
    folder = FIXTURES / f"format-{version}"
    facts = json.loads((folder / "facts.json").read_text())
    shutil.copyfile(folder / "store.sqlite", tmp_path / "store.sqlite")
    with Store(tmp_path) as store, StoreReader(tmp_path) as reader:
        assert reader.pack("shed") == Pack(10, "nmc", 2)
        assert [each.soh for each in reader.estimates("shed")] == facts["soh"]
        assert sum(map(len, reader.samples("shed"))) == facts["samples"]
        assert 0 < len(reader.undelivered(None, 999)) < len(facts["soh"])

        recorder = Recorder(store, "shed", reader.pack("shed"), load_model(folder / "model.tflite"))
        assert recorder.notes == {"made_by": "make_fixtures"}
        recorder.feed(Samples.from_table(facts["later_samples"]))
        later = [each.estimate for each in store.commit()]
    assert [each.soh for each in later] == pytest.approx(facts["later_soh"], abs=0.002)
    assert any("lstm" in each.sources for each in later)
    assert "checkpoint" not in caplog.text  # no falling back
