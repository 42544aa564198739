"""Fail unless edgesoh loads ai-edge-litert and numpy 2, so that their test run cannot test something else."""

import sys

import numpy as np

from edgesoh.health.lstm.runtime import _import_runtime

runtime = _import_runtime().__name__
loaded = f"{runtime} with numpy {np.__version__}"
if not (runtime.startswith("ai_edge_litert.") and np.__version__.startswith("2.")):
    sys.exit(f"edgesoh loads {loaded}, not ai_edge_litert with numpy 2; run 'make clean' and try again")
print(f"edgesoh loads {loaded}")
