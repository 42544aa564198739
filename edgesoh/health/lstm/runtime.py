"""The one place that touches the TFLite runtime, be it tflite-runtime or its successor ai-edge-litert."""

import threading
from importlib import import_module
from types import ModuleType

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.samples import Floats

_RUNTIMES = ("ai_edge_litert.interpreter", "tflite_runtime.interpreter")
_LARGEST_LEVEL = 2**15 - 1


class Interpreter:
    """Runs a graph on floats. Threads may share one."""

    def __init__(self, content: bytes) -> None:
        runtime = _import_runtime()
        # The default delegate has no int16 kernels to offer, and announces itself on standard error.
        plain = runtime.OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
        try:
            self._graph = runtime.Interpreter(model_content=content, experimental_op_resolver_type=plain)
            self._graph.allocate_tensors()
        except (RuntimeError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise ModelError(f"the TFLite runtime cannot run this model ({cause}); upgrade it") from None
        (self._input,), (self._output,) = self._graph.get_input_details(), self._graph.get_output_details()
        self._lock = threading.Lock()

    @property
    def input_shape(self) -> tuple[int, int]:
        steps, columns = self._input["shape"]
        return int(steps), int(columns)

    def run(self, sequence: Floats) -> Floats:
        """The outputs for one (steps, inputs) sequence; NaN if an input or output is out of range."""
        levels = np.rint(sequence / self._input["quantization"][0])
        if not np.all(np.abs(levels) <= _LARGEST_LEVEL):
            return np.full(self._output["shape"][-1], np.nan)
        with self._lock:
            self._graph.set_tensor(self._input["index"], levels.astype(np.int16))
            self._graph.invoke()
            outputs = self._graph.get_tensor(self._output["index"])[0].astype(np.float64)
        return np.where(np.abs(outputs) < _LARGEST_LEVEL, outputs * self._output["quantization"][0], np.nan)


def _import_runtime() -> ModuleType:
    for name in _RUNTIMES:
        try:
            runtime = import_module(name)
        except ImportError:
            continue
        # tflite-runtime imports under numpy 2, and then fails with a page of text.
        if name.startswith("ai_edge") or np.__version__.startswith("1."):
            return runtime
    raise ModelError("no TFLite runtime works here; install ai-edge-litert, or tflite-runtime with numpy 1")
