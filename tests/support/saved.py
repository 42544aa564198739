"""Records the layout of a saved state, and states in it, for later releases to be held to.

Run `PYTHONPATH=tests python -m support.saved` after raising `edgesoh.state.layout.VERSION`.
"""

import ast
import inspect
import json
from dataclasses import fields
from pathlib import Path

import numpy as np

from edgesoh import Engine, Pack, Samples
from edgesoh.features.cycle import NAMES
from edgesoh.health.gauge import UNKNOWNS
from edgesoh.kernels.window_fit import WindowFit
from edgesoh.phases import finder
from edgesoh.state import document, layout

from support import lives

FOLDER = Path(__file__).parents[1] / "state" / "formats"
LIVES = {"storage": lives.storage, "locomotive": lives.locomotive}


def assigned(cls):
    """Every attribute that the class's source gives an instance."""
    return {
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(cls)))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", None) == "self"
    }


def plain(state):
    return document.read(state, layout.VERSION)[0]


def entries(data, path=""):
    """Every value in plain data, with the path to it."""
    yield path, data
    if isinstance(data, dict | list | tuple):
        for key, each in data.items() if isinstance(data, dict) else enumerate(data):
            yield from entries(each, f"{path}/{key}")


def present_layout():
    found = {"engine": sorted(assigned(Engine))}
    for name, part in layout.PARTS.items():
        if part.cls not in layout.KERNELS:
            found[name] = sorted(assigned(part.cls) - set(part.rebuilt.split()))
    for name, cls in layout.RECORDS.items():
        found[name] = sorted(getattr(cls, "_fields", None) or [field.name for field in fields(cls)])
    found["window fit"] = sorted(WindowFit().saved)
    found["order of the cycle features"], found["order of the gauge's unknowns"] = [*NAMES], [*UNKNOWNS]
    found["room in the cutter"] = [finder.TRACE_POINTS, finder.QUEUE_SAMPLES]

    engine = Engine(Pack(100, "nmc", 2))
    engine.feed(Samples(0, 0, 7.4, 25, [3.7, 3.7]))
    new = plain(engine.save())
    found["top"] = sorted(new)
    for name in "screen", "cutter":
        found[name] = sorted(path for path, _ in entries(new["finder"][f"_{name}"]) if path)
    arrays = [(path, each) for path, each in entries(new) if isinstance(each, np.ndarray)]
    found["arrays of a new engine"] = sorted(f"{path} {each.dtype} {each.shape}" for path, each in arrays)
    return found


def record():
    folder = FOLDER / str(layout.VERSION)
    if folder.exists():
        raise SystemExit(f"{folder} exists; raise VERSION, or delete it if no release has that format yet")
    folder.mkdir(parents=True)
    lines = [f"{json.dumps(name)}: {json.dumps(each)}" for name, each in present_layout().items()]
    (folder / "layout.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, life in LIVES.items():
        pack, log, _ = life()
        engine = Engine(pack)
        with lives.short_records():
            engine.feed(log[: cut_of(log)])
        (folder / f"{name}.state").write_bytes(engine.save())


def cut_of(log):
    return len(log) * 4 // 5


if __name__ == "__main__":
    record()
