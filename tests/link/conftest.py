import pytest

from edgesoh.link import bus


@pytest.fixture(autouse=True)
def brief_listening(monkeypatch):
    monkeypatch.setattr(bus, "LISTEN_S", 0.0)
