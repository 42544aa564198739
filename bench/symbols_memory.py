"""Peak memory of the symbolic method above idle, in MB. Run in a fresh process, on Linux, by bench/test_symbols.py.

    python -m bench.symbols_memory arrays LOGS.npy
    python -m bench.symbols_memory files REFERENCE.csv LOG.csv...

Idle is the resident memory once numpy, PyWavelets and the package's modules for the job are imported, and any
arrays are loaded. Nothing has been run by then, so code that is first paged in or imported later counts against us.
"""

import contextlib
import importlib
import io
import sys
from pathlib import Path

import numpy as np

from edgesoh import Samples, SymbolicReference


def status_mb(name: str) -> float:
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(fields[name].split()[0]) * 1024 / 1e6


def main(kind: str, *paths: str) -> None:
    importlib.import_module("pywt")
    if kind == "arrays":
        reference, *logs = map(Samples.from_table, np.load(paths[0]))
        idle_mb = status_mb("VmRSS")
        list(map(SymbolicReference(reference).divergence, logs))
    else:
        from edgesoh.cli import main as command

        importlib.import_module("edgesoh.cli.divergence")
        idle_mb = status_mb("VmRSS")
        with contextlib.redirect_stdout(io.StringIO()):
            if status := command(["divergence", *paths]):
                sys.exit(status)
    print(idle_mb, status_mb("VmHWM") - idle_mb)


if __name__ == "__main__":
    main(*sys.argv[1:])
