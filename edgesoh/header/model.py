"""A model's part of the header: its graph, and the way from raw features to a reading."""

import math
from pathlib import Path

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.features.discharge import NAMES, logarithms
from edgesoh.features.window import LEAST_LENGTH
from edgesoh.header.text import braces, double, doubles, integers, render, string
from edgesoh.health.lstm import Model, cycle, window
from edgesoh.health.lstm.export import INPUT_STEP, OUTPUT_STEP
from edgesoh.health.lstm.flatbuffer import Op
from edgesoh.health.lstm.regression import JITTER

# A little over what docs/embed.md reports. Training fixes each kind's size, but for a cycle model's columns.
_ARENA_BYTES = {"window": 44 * 1024, "cycle": 24 * 1024}
_TEST_STRIDE, _TEST_PERIOD = 37, 101  # a sawtooth that repeats in no row
_TEST_GAINS = (32, 8, 2, 0)  # the first that does not saturate an output is used
_TEST_TOLERANCE = 16  # levels, or 0.1 % of SoH; runtimes round differently
_UNKNOWN_RANGE = [math.nan, math.nan]


def model_text(model: Model, prefix: str) -> str:
    feed = model._feed
    own = _window(feed, prefix) if isinstance(feed, window.WindowInputs) else _cycle(feed, prefix)
    return f"{_graph(model, prefix)}\n{own}"


def _graph(model: Model, prefix: str) -> str:
    source = window if model.inputs == "window" else cycle
    steps, columns = model._interpreter.input_shape
    gain, levels = _test_vector(model)
    methods = (f"Add{op.name.title().replace('_', '')}" for op in Op)
    return render(
        "graph",
        prefix,
        file=string(Path(model._name).name),
        checksum=string(model._checksum),
        inputs=string(model.inputs),
        chemistry=string(model.pack.chemistry),
        empty_v=double(model.pack.empty_v),
        full_v=double(model.pack.full_v),
        reference_c=double(model.pack.reference_c or math.nan),
        steps=steps,
        columns=columns,
        outputs=len(levels),
        input_step=INPUT_STEP,
        output_step=OUTPUT_STEP,
        log_soh_centre=double(model._feed.log_soh_centre),
        log_soh_low=double(model._feed.log_soh_range[0]),
        log_soh_high=double(model._feed.log_soh_range[1]),
        most_beyond=source.MOST_BEYOND,
        rate_margin=source.RATE_MARGIN,
        rate_margin_c=window.RATE_MARGIN_C if source is window else 0.0,
        temperature_margin_c=source.TEMPERATURE_MARGIN_C,
        arena_bytes=_ARENA_BYTES[model.inputs],
        operators=", ".join(op.name for op in Op),
        operator_count=len(Op),
        additions=" && \\\n    ".join(f"(resolver).{method}() == kTfLiteOk" for method in methods),
        size=len(model._content),
        content=braces(f"0x{byte:02x}" for byte in model._content),
        test_levels=integers(levels),
        test_stride=_TEST_STRIDE,
        test_period=_TEST_PERIOD,
        test_gain=gain,
        test_tolerance=_TEST_TOLERANCE,
    )


def _test_vector(model: Model) -> tuple[int, list[float]]:
    """The gain of the self-test's input, and the levels that the graph answers."""
    shape = model._interpreter.input_shape
    sawtooth = np.arange(math.prod(shape)).reshape(shape) * _TEST_STRIDE % _TEST_PERIOD - _TEST_PERIOD // 2
    for gain in _TEST_GAINS:
        levels = model._interpreter.run(sawtooth * gain * INPUT_STEP) / OUTPUT_STEP
        if np.isfinite(levels).all():
            return gain, levels.tolist()
    raise ModelError(f"{model._name}: its graph answers out of range even at rest; train it again")


def _window(feed: window.WindowInputs, prefix: str) -> str:
    directions = (_direction(name, feed.directions.get(name), prefix) for name in ("charge", "discharge"))
    return render(
        "window",
        prefix,
        directions="\n".join(directions),
        least_length=LEAST_LENGTH,
        bands=window.BANDS,
        voltage_margin_v=window.VOLTAGE_MARGIN_V,
        steepness_gain=window.STEEPNESS_GAIN,
        flat=window.FLAT,
        inside=window.INSIDE,
        sigma_centre=window.SIGMA_CENTRE,
        most_sigma=feed.most_sigma,
        long_share=window.LONG,
        same_rate=window.SAME_RATE,
        same_c=window.SAME_C,
        beyond_doubt=window.BEYOND_DOUBT,
        shared=window.SHARED,
    )


def _direction(name: str, known: window.Known | None, prefix: str) -> str:
    points = len(known.usual) if known else 0
    known = known or window.Known(_UNKNOWN_RANGE, _UNKNOWN_RANGE, None, [0.0], [0.0], 0.0)
    return render(
        "direction",
        prefix,
        direction=name,
        points=points,
        temperature_c=doubles(known.temperature_c or _UNKNOWN_RANGE),
        **{key: doubles(getattr(known, key)) for key in ("cell_v", "rate_c", "usual_v", "usual")},
        **{key: double(getattr(known, key)) for key in ("whole", "kept", "noise", "level", "tilt")},
    )


def _cycle(feed: cycle.CycleInputs, prefix: str) -> str:
    takes_negatives = np.isfinite(logarithms(np.full(len(NAMES), -1.0)))
    signed = [takes_negatives[NAMES.index(name)] for name in feed.features]
    return render(
        "cycle",
        prefix,
        indices=braces(f"{prefix}_{name}".upper() for name in feed.features),
        names=braces(map(string, feed.features)),
        signed=braces(str(each).lower() for each in signed),
        tvc_high_v=double(feed.tvc_v[0]),
        tvc_low_v=double(feed.tvc_v[1]),
        temperature_c=doubles(feed.temperature_c or _UNKNOWN_RANGE),
        jitter=JITTER,
        sigma=double(feed.sigma),
        drift=double(feed.drift),
        **{
            key: doubles(getattr(feed, key))
            for key in ("centre", "spread", "covariance", "weights", "rate_c")
        },
    )
