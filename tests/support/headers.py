"""Compiles embedded headers, and stands in for the firmware around them."""

import ctypes
import subprocess
from ctypes import CFUNCTYPE, POINTER, Structure, byref, c_bool, c_double, c_int, c_size_t, c_void_p
from pathlib import Path

import numpy as np

import edgesoh
from edgesoh.health.lstm.export import INPUT_STEP, OUTPUT_STEP

from support.ageing import young_model

ROOT = Path(__file__).parents[2]
WINDOW_FILE = ROOT / "tests/fixtures/format-1/model.tflite"
STRICT = [
    *(
        "-Wall",
        "-Wextra",
        "-Wpedantic",
        "-Wconversion",
        "-Wsign-conversion",
        "-Wshadow",
        "-Wdouble-promotion",
    ),
    *("-Wfloat-equal", "-Wcast-qual", "-Wundef", "-Werror", f"-I{ROOT / 'csrc'}"),
]
LANGUAGES = {"gcc": ["-x", "c", "-std=c99"], "g++": ["-x", "c++", "-std=c++11"]}
STATUSES = [
    "ok",
    "bad input",
    "graph failed",
    "direction",
    "rate",
    "temperature",
    "voltage",
    "unlike",
    "vague",
]
_Invoke = CFUNCTYPE(c_bool, c_void_p)


def model_of(kind):
    return edgesoh.load_model(WINDOW_FILE) if kind == "window" else young_model()


def compiled(program, compiler, *words):
    command = [program(compiler, "build-essential"), *STRICT, *LANGUAGES[compiler], *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def probe(program, folder, header, compiler="gcc"):
    """The header, header_probe.c and the symbol kernel as a loaded library."""
    (folder / "probed.h").write_text(header)
    source, kernel, library = (
        Path(__file__).with_name("header_probe.c"),
        folder / "kernel.o",
        folder / "probe.so",
    )
    done = compiled(program, "gcc", "-fPIC", "-c", ROOT / "csrc/esoh_symbols.c", "-o", kernel)
    assert done.returncode == 0, done.stderr
    words = ["-O1", "-fPIC", "-shared", f"-I{folder}", source, "-x", "none", kernel, "-lm", "-o", library]
    done = compiled(program, compiler, *words)
    assert done.returncode == 0, done.stderr
    loaded = ctypes.CDLL(str(library))
    results = {
        **dict.fromkeys(["file", "feature", "pack"], ctypes.c_char_p),
        **{"bytes": c_void_p, "arena": c_size_t, "self_test": c_bool, "count": c_double},
        **{"doubles": POINTER(c_double), "edges": POINTER(ctypes.c_float)},
    }
    for name, result in results.items():
        if hasattr(loaded, f"probe_{name}"):
            getattr(loaded, f"probe_{name}").restype = result
    return loaded


def content_of(library):
    size = c_size_t()
    return ctypes.string_at(library.probe_bytes(byref(size)), size.value)


def address(array):
    return c_void_p(array.ctypes.data)


class Graph(Structure):
    """`answer` takes the input's levels, and gives the output's, or None to fail."""

    _fields_ = (("input", c_void_p), ("output", c_void_p), ("invoke", _Invoke), ("context", c_void_p))

    def __init__(self, model, answer=None):
        self.levels, outputs = np.zeros(model._interpreter.input_shape, np.int16), np.zeros(2, np.int16)

        def invoke(_):
            levels = answer(self.levels) if answer else runtime_levels(model, self.levels)
            if levels is not None:
                outputs[: len(levels)] = levels
            return levels is not None

        super().__init__(address(self.levels), address(outputs), _Invoke(invoke), None)


def runtime_levels(model, levels):
    return np.nan_to_num(model._interpreter.run(levels * INPUT_STEP) / OUTPUT_STEP, nan=32767)


class Reading(Structure):
    _fields_ = (*((name, c_double) for name in ("soh", "plain_soh", "sigma", "bias")), ("is_long", c_bool))


class Stretch(Structure):
    _fields_ = (
        *(("direction", c_int), ("length", c_double), ("cell_v", c_void_p), ("points", c_size_t)),
        *(("rate_c", c_double), ("temperature_c", c_double)),
    )

    def __init__(self, found):
        self.volts = found.cell_v.astype(np.float32)
        super().__init__(
            int(found.sign),
            found.length,
            address(self.volts),
            len(self.volts),
            found.rate_c,
            found.temperature_c,
        )


def read_window(library, graph, stretch, last_long=None):
    reading, long = Reading(), last_long and byref(Stretch(last_long))
    return STATUSES[
        library.probe_estimate(byref(graph), byref(Stretch(stretch)), long, byref(reading))
    ], reading


def read_cycle(library, graph, features, rate_c, temperature_c, history):
    """The status, the SoH and its deviation. `history` is an array of bytes."""
    reading, features = np.zeros(2), np.array(features, np.float64)
    conditions = c_double(rate_c), c_double(temperature_c)
    status = library.probe_estimate(
        byref(graph), address(features), *conditions, address(history), address(reading)
    )
    return STATUSES[status], *reading
