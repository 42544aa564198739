import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tflite

from edgesoh.errors import ModelError
from edgesoh.health.lstm.export import quantise
from edgesoh.health.lstm.flatbuffer import write
from edgesoh.health.lstm.network import Network
from edgesoh.health.lstm.runtime import Interpreter

from support.ageing import young_model
from support.networks import random_network


def interpreter(network):
    return Interpreter(write(quantise(network), {}))


def test_saved_graph_holds_only_integers_and_builtin_operators(tmp_path):
    young_model().save(tmp_path / "m.tflite")
    model = tflite.Model.GetRootAs((tmp_path / "m.tflite").read_bytes())
    assert (model.Version(), model.SubgraphsLength()) == (3, 1)
    graph, types = model.Subgraphs(0), tflite.TensorType
    tensors = [graph.Tensors(k) for k in range(graph.TensorsLength())]
    constant = [model.Buffers(tensor.Buffer()).DataLength() > 0 for tensor in tensors]
    assert {(each.Type(), stored) for each, stored in zip(tensors, constant, strict=True)} == {
        (types.INT16, False),
        (types.INT8, True),
        (types.INT32, True),
    }
    assert not any(tensor.IsVariable() for tensor in tensors)
    codes = (model.OperatorCodes(graph.Operators(k).OpcodeIndex()) for k in range(graph.OperatorsLength()))
    names = {tflite.opcode2name(code.BuiltinCode()) for code in codes}
    assert names == {"ADD", "FULLY_CONNECTED", "LOGISTIC", "MUL", "SPLIT", "TANH"}
    assert {model.Metadata(k).Name() for k in range(model.MetadataLength())} == {
        b"edgesoh",
        b"edgesoh.checksum",
    }


@pytest.mark.parametrize("reach", [1, 6])
@pytest.mark.parametrize("shape", [(4, 5, 16, 1), (1, 1, 4, 1), (10, 8, 32, 2)])
def test_graph_agrees_with_the_float_network_to_a_tenth_of_a_point(shape, reach):
    network = random_network(*shape)
    sequences = np.random.default_rng(1).uniform(-reach, reach, (50, *shape[:2]))
    graph = interpreter(network)
    errors = np.array([graph.run(each) for each in sequences]) - network.predict(sequences)
    assert np.abs(errors).max() < 0.001


def test_linear_path_is_not_clipped_at_the_edge_of_the_input_range():
    network = Network.initial(4, 5, 8, 1, np.random.default_rng(0))
    network.linear_weights[:] = 0.005
    assert interpreter(network).run(np.full((4, 5), -15.9)) == pytest.approx([-1.59], abs=2e-4)


@pytest.mark.parametrize(("value", "scale"), [(17.0, 1), (np.nan, 1), (15.0, 1000)])
def test_input_or_output_out_of_range_gives_nan_not_a_clipped_answer(value, scale):
    network = Network.initial(4, 5, 8, 1, np.random.default_rng(0))
    network.linear_weights[:] = 0.001 * scale
    assert np.isnan(interpreter(network).run(np.full((4, 5), value))).all()


def test_calls_leave_no_state_even_across_threads():
    graph = interpreter(random_network())
    sequences = np.random.default_rng(1).normal(size=(100, 4, 5))
    backwards = [graph.run(each) for each in sequences[::-1]]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(graph.run, sequences)), backwards[::-1])


def test_missing_runtime_says_what_to_install(monkeypatch):
    for name in ("ai_edge_litert.interpreter", "tflite_runtime.interpreter"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ModelError, match="install ai-edge-litert"):
        interpreter(random_network())
