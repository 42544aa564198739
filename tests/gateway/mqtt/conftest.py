import pytest

from edgesoh.gateway.mqtt import MqttOutput, MqttSettings

from support.board import MemoryBoard, pack_status
from support.broker import Broker


@pytest.fixture
def board():
    return MemoryBoard(pack_status("house"))


@pytest.fixture
def broker(program, tmp_path):
    with Broker(program, tmp_path) as running:
        yield running


@pytest.fixture
def start(board, monkeypatch):
    """Starts an output of the gateway `shed` towards a port, and hurries its retries."""
    monkeypatch.setattr("edgesoh.gateway.mqtt.output.FIRST_RETRY_S", 0.02)
    monkeypatch.setattr("edgesoh.gateway.mqtt.output.LAST_RETRY_S", 0.05)
    monkeypatch.setattr("edgesoh.gateway.mqtt.session.LOOK_S", 0.02)
    monkeypatch.setattr("edgesoh.gateway.mqtt.connection._TICK_S", 0.02)
    outputs = []

    def started(port, board=board, **settings):
        outputs.append(MqttOutput(MqttSettings("127.0.0.1", port, **{"gateway": "shed"} | settings), board))
        outputs[-1].start()
        return outputs[-1]

    yield started
    for output in outputs:
        output.stop()
