"""Where each message goes. Users build on these topics and ids, so they never change."""

import hashlib
import re
import socket
import unicodedata
from typing import NamedTuple

from edgesoh.gateway.mqtt.settings import MqttSettings

ONLINE, OFFLINE = "online", "offline"
_PLAIN = re.compile(r"[a-z0-9]+([-_][a-z0-9]+)*")
_MOST_LETTERS = 48


class Message(NamedTuple):
    topic: str
    payload: str
    retain: bool = True


def identifier(name: str) -> str:
    """`name` if it is plain, else what is plain in it and a digest, after a `--` that no plain name has."""
    if len(name) <= _MOST_LETTERS and _PLAIN.fullmatch(name):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall("[a-z0-9]+", letters))[:_MOST_LETTERS].rstrip("-")
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()
    return f"{words or 'x'}--{digest[:10]}"


class Topics:
    def __init__(self, settings: MqttSettings) -> None:
        self.gateway_name = settings.gateway or socket.gethostname().partition(".")[0]
        gateway_id = identifier(self.gateway_name)
        self._root = f"{settings.topic}/{gateway_id}"
        self._discovery_prefix = settings.discovery_prefix
        self.gateway_device = f"edgesoh__{gateway_id}"
        self.status = f"{self._root}/status"
        self.problems = f"{self._root}/problems"
        # Home Assistant's own status does not move with the prefix, unless the user moves it too.
        self.births = {"homeassistant/status", f"{settings.discovery_prefix}/status"}

    def pack(self, pack_id: str, leaf: str) -> str:
        return f"{self._root}/{pack_id}/{leaf}"

    def pack_id_in(self, topic: str) -> str:
        return topic.split("/")[-2]

    def pack_device(self, pack_id: str) -> str:
        # No identifier holds `__`, so two gateways' packs cannot meet.
        return f"{self.gateway_device}__{pack_id}"

    def config(self, component: str, device: str, key: str) -> str:
        return f"{self._discovery_prefix}/{component}/{device}/{key}/config"
