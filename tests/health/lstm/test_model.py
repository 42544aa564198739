from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edgesoh
from edgesoh.errors import ModelError
from edgesoh.health.lstm import container
from edgesoh.health.lstm.export import quantise
from edgesoh.health.lstm.flatbuffer import write

from support.ageing import PACK, PACK_FLAGS, ageing_log, lstm_soh, write_log, young_model
from support.command import refusal
from support.networks import random_network


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "young.tflite"
    young_model().save(path)
    return path


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", ageing_log([0.9]))


def redescribed(content, **changes):
    return container.seal(quantise(random_network()), container.unseal(content) | changes)


def test_model_survives_the_file(saved):
    model, samples = edgesoh.load_model(saved), ageing_log([0.9, 0.8])
    assert (model.inputs, model.report) == ("cycle", young_model().report)
    assert model.pack == replace(PACK, reference_c=1.0)  # the rate of the counts that it learnt from
    assert lstm_soh(samples, model).shape == (2,)
    np.testing.assert_array_equal(lstm_soh(samples, model), lstm_soh(samples, young_model()))
    assert list(saved.parent.iterdir()) == [saved]


@given(st.data())
def test_any_flipped_bit_or_cut_is_noticed(saved, data):
    content = bytearray(saved.read_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    with pytest.raises(ModelError):
        edgesoh.Model(bytes(content[:place]))
    content[place] ^= 1 << data.draw(st.integers(0, 7))
    with pytest.raises(ModelError):
        edgesoh.Model(bytes(content))


SPOILT = {
    "damaged": (lambda content: content[:-999] + bytes([content[-999] ^ 1]) + content[-998:], "checksum"),
    "truncated": (lambda content: content[: len(content) // 2], "cut short"),
    "empty": (lambda _: b"", "not a .tflite file"),
    "foreign": (lambda _: write(quantise(random_network()), {}), "not made by edgesoh"),
    "newer": (lambda content: redescribed(content, format=container.FORMAT + 1), "upgrade edgesoh"),
}


@pytest.mark.parametrize(("spoil", "cause"), SPOILT.values(), ids=SPOILT)
def test_unusable_model_gets_one_line_from_the_command(spoil, cause, saved, log, tmp_path):
    path = tmp_path / "m.tflite"
    path.write_bytes(spoil(saved.read_bytes()))
    line = refusal("analyze", log, *PACK_FLAGS, "--model", path)
    assert str(path) in line
    assert cause in line


def test_model_for_another_chemistry_gets_one_line_from_the_command(saved, log):
    line = refusal("analyze", log, "--rated-ah", 2, "--chemistry", "lco", "--model", saved)
    assert f"{saved}: trained for nmc, but this pack is lco" in line


def test_model_for_another_cut_off_is_refused():
    with pytest.raises(ModelError, match="pass --empty-v 3,"):
        edgesoh.Engine(edgesoh.Pack(2, "nmc", empty_v=2.8), young_model())


@pytest.mark.parametrize("changes", [{"inputs": "spectra"}, {"cycle": {}}, {"pack": {"chemistry": "na-ion"}}])
def test_description_from_a_later_release_asks_for_an_upgrade(changes, saved):
    with pytest.raises(ModelError, match="upgrade edgesoh"):
        edgesoh.Model(redescribed(saved.read_bytes(), **changes))


def test_missing_model_is_named(tmp_path):
    with pytest.raises(ModelError, match=r"absent\.tflite: cannot open"):
        edgesoh.load_model(tmp_path / "absent.tflite")


def test_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "m.tflite"
    path.write_bytes(b"old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(ModelError, match="No space left"):
        young_model().save(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
