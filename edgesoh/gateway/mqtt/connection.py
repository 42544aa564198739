"""One connection to the broker, worked by one thread. It is never reused, so paho queues nothing."""

import socket
import ssl
import time
from collections.abc import Callable, Iterable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from edgesoh.gateway.mqtt import credentials
from edgesoh.gateway.mqtt.settings import MqttSettings
from edgesoh.gateway.mqtt.topics import Message

ANSWER_S = 10.0
KEEPALIVE_S = 30
_TICK_S = 0.1
_MOST_IN_FLIGHT = 20
_SILENT = "does not answer; check the broker and the network"
_OTHER_VERSION = "Unsupported protocol version"


class BrokerError(Exception):
    """Its text follows the words 'the broker at host:port'."""


class _VersionDoubt(BrokerError):
    """The login failed in a way that may mean that the broker knows no MQTT 5."""


class Connection:
    """Any method may raise `BrokerError`, and gives up waiting once `out_of_time()`."""

    def __init__(
        self, settings: MqttSettings, client_id: str, will: Message, out_of_time: Callable[[], bool]
    ) -> None:
        self._settings = settings
        self._out_of_time = out_of_time
        self._heard: dict[str, MQTTMessage] = {}
        self._in_flight: dict[int, Message] = {}
        self._refused: list[Message] = []
        self._window = _MOST_IN_FLIGHT
        self._login: ReasonCode | None = None
        # Only in MQTT 5 does a broker say that it has refused a message.
        try:
            self._open(MQTTProtocolVersion.MQTTv5, client_id, will)
        except _VersionDoubt:
            self._open(MQTTProtocolVersion.MQTTv311, client_id, will)

    def subscribe(self, patterns: Iterable[str]) -> None:
        for pattern in patterns:
            self._client.subscribe(pattern)

    def send(self, messages: Iterable[Message]) -> list[Message]:
        """Returns when the broker has answered for every message, with those that it refused."""
        self._refused = []
        for message in messages:
            self._wait(lambda: len(self._in_flight) < self._window)
            sent = self._client.publish(message.topic, message.payload, qos=1, retain=message.retain)
            self._in_flight[sent.mid] = message
        self._wait(lambda: not self._in_flight)
        return self._refused

    def listen(self) -> list[MQTTMessage]:
        """Waits a moment, and returns the latest new message on each subscribed topic."""
        self._turn()
        heard, self._heard = self._heard, {}
        return list(heard.values())

    def say_goodbye(self) -> None:
        """Cancels the last will."""
        self._client.disconnect()

    def close(self) -> None:
        if sock := self._client.socket():
            sock.close()
        del self._client  # which ends a reference cycle, so that paho frees its own sockets now

    def _open(self, version: MQTTProtocolVersion, client_id: str, will: Message) -> None:
        client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=version, reconnect_on_failure=False)
        client.connect_timeout = ANSWER_S
        client.will_set(will.topic, will.payload, qos=1, retain=True)
        # Read anew each time, since passwords and certificates are replaced over the years.
        if self._settings.username:
            client.username_pw_set(self._settings.username, credentials.password(self._settings))
        if context := credentials.tls_context(self._settings):
            client.tls_set_context(context)
        client.on_connect = self._on_connect
        client.on_publish = self._on_publish
        client.on_message = self._on_message
        self._client, self._login = client, None
        try:
            self._connect()
            self._wait(lambda: self._login is not None)
        except BrokerError:
            self.close()
            raise

    def _connect(self) -> None:
        try:
            self._client.connect(self._settings.host, self._settings.tcp_port, KEEPALIVE_S)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(
                f"has a certificate that is not trusted ({error.verify_message.rstrip('.')}); "
                "check ca_file, host and this computer's clock"
            ) from None
        except (ssl.SSLError, ConnectionResetError, BrokenPipeError):
            raise self._loss() from None
        except (socket.gaierror, UnicodeError):
            raise BrokerError("has a name that cannot be looked up; check host and the network") from None
        except TimeoutError:
            raise BrokerError(_SILENT) from None
        except OSError as error:
            raise BrokerError(
                f"cannot be reached ({error.strerror}); check that it runs, and host and port"
            ) from None

    def _wait(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + ANSWER_S
        while not done():
            if self._out_of_time() or time.monotonic() > deadline:
                raise BrokerError(_SILENT)
            self._turn()

    def _turn(self) -> None:
        try:
            failed = bool(self._client.loop(_TICK_S))
        except Exception:  # paho raises whatever its parser meets when the peer does not speak MQTT
            failed = True
        if failed or (self._login is not None and self._login.is_failure):
            raise self._loss()

    def _loss(self) -> BrokerError:
        if self._login is None or self._login == _OTHER_VERSION:
            ask = "speaks TLS and whether it wants a cert_file" if self._settings.tls else "wants tls = true"
            return _VersionDoubt(f"hung up before the login; check the port, whether it {ask}")
        if self._login.is_failure:
            return BrokerError(f"refused the login ({str(self._login).lower()}); check username and password")
        return BrokerError(
            "dropped the connection; if this goes on, check that no other gateway has this name"
        )

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, limits: Any) -> None:
        self._login = reason
        self._window = min(_MOST_IN_FLIGHT, getattr(limits, "ReceiveMaximum", _MOST_IN_FLIGHT))

    def _on_publish(
        self, _client: Client, _data: Any, mid: int, reason: ReasonCode, _properties: Any
    ) -> None:
        message = self._in_flight.pop(mid)
        if reason.is_failure:
            self._refused.append(message)

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._heard[message.topic] = message
