"""The header's bytes in TFLite Micro. With -s, these tests print the figures of docs/embed.md."""

import os
import platform
import re
import sys
from bisect import bisect_left
from ctypes import byref

import numpy as np
import pytest
import tflite

import edgesoh

from support.headers import Graph, content_of, runtime_levels

pytestmark = pytest.mark.parametrize("kind", ["window", "cycle"])


@pytest.fixture(scope="module")
def micro():
    if (sys.platform, platform.machine()) != ("linux", "x86_64") or sys.version_info >= (3, 15):
        pytest.skip("tflite-micro has wheels only for Linux on x86-64, up to Python 3.14")
    if os.environ.get("EDGESOH_SKIP_NOTHING") != "1":
        pytest.importorskip(
            "tflite_micro", reason="tflite-micro is not installed; try pip install -e '.[test]'"
        )
    from tflite_micro import runtime

    def start(content, arena_bytes):
        interpreter = runtime.Interpreter.from_bytes(content, arena_size=arena_bytes)

        def answer(levels):
            interpreter.set_input(levels, 0)
            interpreter.invoke()
            return interpreter.get_output(0)[0]

        return answer

    return start


def test_micro_agrees_with_the_tflite_runtime(embedded, micro, kind):
    model, library = embedded(kind)
    answer = micro(content_of(library), library.probe_arena())
    inputs = (
        np.random.default_rng(0).normal(0, 2**11, (200, *model._interpreter.input_shape)).astype(np.int16)
    )
    expected = np.array([runtime_levels(model, each) for each in inputs])
    apart = np.abs([answer(each) for each in inputs] - expected).max()
    print(f"\n{kind}: {len(content_of(library))} bytes, and at most {apart:g} levels apart")
    assert np.ptp(expected[:, 0]) > 1000
    assert apart <= 16  # 0.1 % of the capacity
    assert library.probe_self_test(byref(Graph(model, answer)))


def test_stated_arena_is_a_little_over_the_smallest_that_works(embedded, micro, kind):
    model, library = embedded(kind)
    content, stated = content_of(library), library.probe_arena()

    def works(arena_bytes):
        try:
            return library.probe_self_test(byref(Graph(model, micro(content, arena_bytes))))
        except RuntimeError:
            return False

    # Not from zero: TFLite Micro can crash when the arena is far too small.
    sizes = range(stated * 3 // 4, stated + 1, 16)
    smallest = bisect_left(sizes, True, key=works)
    assert 0 < smallest < len(sizes)
    print(f"\n{kind}: the smallest arena on {platform.machine()} is {sizes[smallest]} bytes")


def test_operators_to_register_are_those_of_the_graph(embedded, kind):
    model, library = embedded(kind)
    graph = tflite.Model.GetRootAs(content_of(library))
    codes = [graph.OperatorCodes(k).BuiltinCode() for k in range(graph.OperatorCodesLength())]
    added = re.findall(r"\(resolver\)\.Add(\w+)\(\)", edgesoh.embed(model))
    assert sorted(map(str.upper, added)) == sorted(
        tflite.opcode2name(code).replace("_", "") for code in codes
    )
