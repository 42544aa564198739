import errno
import os
import re
import shutil
from ctypes import byref, c_size_t

import numpy as np
import pytest

import edgesoh

from support.command import refusal, run
from support.headers import LANGUAGES, WINDOW_FILE, compiled, content_of, model_of, probe


@pytest.mark.parametrize("compiler", LANGUAGES)
@pytest.mark.parametrize("kind", ["window", "cycle"])
def test_bytes_are_aligned_and_numbers_come_back_exactly(embedded, kind, compiler):
    model, library = embedded(kind, compiler)
    assert content_of(library) == model._content
    assert library.probe_bytes(byref(c_size_t())) % 16 == 0
    feed = model._feed
    numbers = feed.directions["discharge"].usual if kind == "window" else np.ravel(feed.covariance).tolist()
    assert library.probe_doubles()[: len(numbers)] == numbers


@pytest.mark.parametrize("compiler", LANGUAGES)
def test_two_models_share_a_file_only_under_different_prefixes(program, tmp_path, compiler):
    for file, kind, name in [("a.h", "window", "one"), ("b.h", "cycle", "Two_2"), ("c.h", "cycle", "one")]:
        edgesoh.embed(model_of(kind), name=name, out=tmp_path / file)
    uses = "int main(void) { return one_tflite[0] + Two_2_tflite[0] + ONE_FORMAT + TWO_2_STEPS; }\n"
    (tmp_path / "good.c").write_text('#include "a.h"\n#include "b.h"\n#include "a.h"\n' + uses)
    (tmp_path / "bad.c").write_text('#include "a.h"\n#include "c.h"\n')
    assert compiled(program, compiler, "-fsyntax-only", tmp_path / "good.c").stderr == ""
    assert "its own --name" in compiled(program, compiler, "-fsyntax-only", tmp_path / "bad.c").stderr


def test_build_that_assumes_there_is_no_nan_is_stopped(program, tmp_path):
    edgesoh.embed(WINDOW_FILE, out=tmp_path / "a.h")
    done = compiled(program, "gcc", "-fsyntax-only", "-ffast-math", tmp_path / "a.h")
    assert "-fno-finite-math-only" in done.stderr


def test_file_name_stays_text(program, tmp_path):
    name = 'a*"??=é1 $size pre_ \\\n#error.tflite'
    header = edgesoh.embed(shutil.copy(WINDOW_FILE, tmp_path / name))
    assert header.isascii()
    assert probe(program, tmp_path, header).probe_file().decode() == name


def test_command_prints_or_writes_what_python_returns(tmp_path):
    header = edgesoh.embed(WINDOW_FILE, name="shed")
    assert run("embed", WINDOW_FILE, "--name", "shed").stdout == header
    done = run("embed", WINDOW_FILE, "--name", "shed", "--out", tmp_path / "shed.h")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert (tmp_path / "shed.h").read_text() == header
    assert not re.search(r"\b(pre|PRE)_", header)


def test_command_refuses_a_file_that_is_no_model():
    assert "not a .tflite file" in refusal("embed", __file__)


@pytest.mark.parametrize("name", ["", "7up", "_a", "a__b", "a_", "a-b", "é", "a\n", "esoh"])
def test_prefix_must_suit_c(name):
    with pytest.raises(edgesoh.EdgesohError, match="--name"):
        edgesoh.embed(WINDOW_FILE, name=name)


def test_pack_needs_a_store():
    with pytest.raises(edgesoh.EdgesohError, match="--store"):
        edgesoh.embed(WINDOW_FILE, pack="shed")


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("model.tflite", "would overwrite this input"),
        ("link.h", "would overwrite this input"),
        ("other.tflite", "is a model or a store"),
        (".", "not an ordinary file"),
        ("missing/model.h", "cannot write the header"),
    ],
)
def test_out_must_be_a_place_for_a_header(tmp_path, out, cause):
    models = [tmp_path / name for name in ("model.tflite", "other.tflite")]
    for model in models:
        shutil.copy(WINDOW_FILE, model)
    (tmp_path / "link.h").symlink_to(models[0])
    with pytest.raises(edgesoh.EdgesohError, match=cause):
        edgesoh.embed(models[0], out=tmp_path / out)
    assert {model.read_bytes() for model in models} == {WINDOW_FILE.read_bytes()}


def test_failed_write_leaves_the_old_header(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "a.h").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(edgesoh.EdgesohError, match="No space left"):
        edgesoh.embed(WINDOW_FILE, out=tmp_path / "a.h")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.h", "old")]
