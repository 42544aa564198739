"""The thread that keeps a connection to the broker, so that nothing else ever waits for one."""

import logging
import math
import time
from contextlib import closing
from threading import Event, Thread

from edgesoh.errors import ConfigError, EdgesohError
from edgesoh.gateway.board import Board
from edgesoh.gateway.mqtt.settings import MqttSettings
from edgesoh.gateway.mqtt.topics import OFFLINE, Message, Topics

log = logging.getLogger(__name__)

FIRST_RETRY_S, LAST_RETRY_S = 0.5, 30.0
STOP_S = 3.0
REPEAT_LOG_S = 3600.0


class MqttOutput:
    """`problem` says in plain words why the broker is not getting everything, and is None while it is."""

    def __init__(self, settings: MqttSettings, board: Board) -> None:
        try:
            from paho.mqtt.enums import CallbackAPIVersion  # noqa: F401 (paho 1 lacks it)
        except ImportError:
            raise ConfigError("[mqtt] needs an extra; run pip install 'edgesoh[mqtt]'") from None
        from edgesoh.gateway.mqtt import credentials

        credentials.password(settings)
        credentials.tls_context(settings)
        self.problem: str | None = None
        self._settings = settings
        self._board = board
        self._topics = Topics(settings)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self._broker = f"the MQTT broker at {host}:{settings.tcp_port}"
        self._woken, self._stopping = Event(), Event()
        self._stopped_s = math.inf
        self._logged_s: dict[str, float] = {}
        self._owes_all_clear = False
        self._thread = Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """There are new estimates."""
        self._woken.set()

    def stop(self) -> None:
        """Hands over what it can and says `offline`, within `STOP_S`. The rest waits for the next start."""
        self._stopped_s = min(self._stopped_s, time.monotonic())
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(STOP_S)

    def _run(self) -> None:
        from edgesoh.gateway.mqtt.connection import BrokerError

        retry_s = FIRST_RETRY_S
        while not self._stopping.is_set():
            began_s = time.monotonic()
            try:
                self._publish()
            except BrokerError as error:
                self._note(f"{self._broker} {error}")
            except EdgesohError as error:
                self._note(str(error))
            except Exception as error:  # a bug must not end the output for the years that remain
                self._note(
                    f"publishing to MQTT failed with {type(error).__name__}; please report this", error
                )
            if time.monotonic() - began_s > 2 * LAST_RETRY_S:
                retry_s = FIRST_RETRY_S
            self._stopping.wait(retry_s)
            retry_s = min(2 * retry_s, LAST_RETRY_S)

    def _publish(self) -> None:
        from edgesoh.gateway.mqtt.connection import Connection
        from edgesoh.gateway.mqtt.session import Session

        # With a steady client id the broker ends a half-dead connection, and its will, before this one begins.
        connection = Connection(
            self._settings,
            client_id=self._topics.gateway_device,
            will=Message(self._topics.status, OFFLINE),
            out_of_time=lambda: time.monotonic() > self._stopped_s + 0.8 * STOP_S,
        )
        with closing(connection):
            if time.monotonic() > self._stopped_s + 0.5 * STOP_S:
                return  # connecting outlasted `stop`, and the board may be gone
            session = Session(connection, self._settings, self._topics, self._board, self._woken)
            while not self._stopping.is_set():
                session.step()
                self._note(session.problem)
            session.finish(by_s=self._stopped_s + 0.5 * STOP_S)

    def _note(self, problem: str | None, bug: Exception | None = None) -> None:
        if problem == self.problem:
            return
        self.problem = problem
        if problem is None:
            if self._owes_all_clear:
                log.info("%s is taking messages again", self._broker)
            self._owes_all_clear = False
            return
        now = time.monotonic()
        self._logged_s = {text: at_s for text, at_s in self._logged_s.items() if now - at_s < REPEAT_LOG_S}
        if problem not in self._logged_s:
            self._logged_s[problem] = now
            self._owes_all_clear = True
            log.warning("%s", problem, exc_info=bug)
