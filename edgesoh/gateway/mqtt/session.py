"""What is published, and when, for as long as one connection lasts."""

import math
import random
import time
from collections.abc import Iterable, Iterator
from threading import Event

from edgesoh.errors import StoreError
from edgesoh.gateway.board import Board
from edgesoh.gateway.mqtt import discovery, payloads
from edgesoh.gateway.mqtt.connection import Connection
from edgesoh.gateway.mqtt.settings import MqttSettings
from edgesoh.gateway.mqtt.topics import OFFLINE, ONLINE, Message, Topics, identifier
from edgesoh.report.status import PackStatus

LOOK_S = 1.0  # between looks for a change that should not wait for the interval
BATCH = 50
_MOST_BIRTH_DELAY_S = 1.0  # so that a fleet does not answer Home Assistant all at once


class Session:
    def __init__(
        self, connection: Connection, settings: MqttSettings, topics: Topics, board: Board, woken: Event
    ) -> None:
        self._connection = connection
        self._settings = settings
        self._topics = topics
        self._board = board
        self._woken = woken
        self._retained: dict[str, str] = {}
        self._outlines: dict[str, object] = {}
        self._leftovers: list[Message] = []
        self._after: int | None = None
        self._backlog = True
        self._announce_s = self._refresh_s = self._look_s = -math.inf
        self._refusals: dict[str, str] = {}  # a topic, by the kind of message
        self._store_problem: str | None = None
        connection.subscribe(
            [topics.pack("+", "availability"), *(topics.births if settings.discovery else ())]
        )

    @property
    def problem(self) -> str | None:
        for topic in self._refusals.values():
            return f"the broker refuses messages on {topic}; let this user write there"
        return self._store_problem

    def step(self) -> None:
        """Does what is due, and unless estimates are waiting, listens for a moment."""
        now = time.monotonic()
        if now >= self._announce_s:
            self._announce()
        refresh = now >= self._refresh_s
        if refresh:
            self._refresh_s = now + self._settings.interval_s
            self._connection.send(self._leftovers)
            self._leftovers.clear()
        if refresh or self._woken.is_set():
            self._woken.clear()
            self._backlog, self._look_s = True, now
        if now >= self._look_s:
            self._look_s = now + LOOK_S
            self._show(refresh)
        if self._backlog:
            self._deliver()
        else:
            self._listen()

    def finish(self, by_s: float) -> None:
        """Hands over the last estimates until the monotonic time `by_s`, and signs off."""
        self._show(refresh=False)
        self._backlog = True
        while self._backlog and time.monotonic() < by_s:
            self._deliver()
        packs = [self._topics.pack(identifier(name), "availability") for name in self._outlines]
        self._connection.send(Message(topic, OFFLINE) for topic in [self._topics.status, *packs])
        self._connection.say_goodbye()

    def _announce(self) -> None:
        self._announce_s, self._refresh_s = math.inf, -math.inf
        self._retained.clear()
        if self._settings.discovery and self._send("discovery", self._configs()):
            self._announce_s = time.monotonic() + 10 * self._settings.interval_s

    def _configs(self) -> Iterator[Message]:
        yield from discovery.of_gateway(self._topics)
        for status in self._board.statuses():
            yield from discovery.of_pack(self._topics, status)

    def _show(self, refresh: bool) -> None:
        if refresh and self._refusals.pop("state", ""):
            self._retained.clear()
        messages: list[Message] = []
        for status in self._board.statuses():
            outline = (status.estimate, status.reading is None, status.problem is None)
            if refresh or self._outlines.get(status.name) != outline:
                self._outlines[status.name] = outline
                messages += self._state(status)
        # `online` comes last, or what the broker kept from before would pass for new.
        messages.append(Message(self._topics.problems, payloads.problems(self._problems())))
        messages.append(Message(self._topics.status, ONLINE))
        changed = [each for each in messages if self._retained.get(each.topic) != each.payload]
        self._retained.update((each.topic, each.payload) for each in changed)
        if refused := self._connection.send(changed):
            self._refusals.setdefault("state", refused[0].topic)

    def _problems(self) -> dict[str, str]:
        # For a moment after connecting, the board still says that the broker is away.
        problems = {**self._board.problems(), "mqtt": self.problem}
        return {part: text for part, text in problems.items() if text}

    def _state(self, status: PackStatus) -> list[Message]:
        state = [
            ("health", payloads.health(status)),
            ("link", payloads.link(status)),
            ("reading", payloads.reading(status)),
        ]
        # A reading is in place before it becomes available, and unavailable before it is blanked.
        state = [*state, ("availability", ONLINE)] if status.reading else [("availability", OFFLINE), *state]
        pack_id = identifier(status.name)
        return [Message(self._topics.pack(pack_id, leaf), payload) for leaf, payload in state]

    def _deliver(self) -> None:
        self._backlog = False
        try:
            # After a refusal, those behind it would only be repeated at every try.
            batch = self._board.undelivered(self._after, 1 if "estimate" in self._refusals else BATCH)
            messages = [
                Message(self._topics.pack(identifier(each.name), "estimate"), payloads.estimate(each), False)
                for each in batch
            ]
            refused = self._send("estimate", messages)
            if taken := min(map(messages.index, refused), default=len(batch)):
                self._board.delivered(batch[taken - 1].number)
                self._after = batch[taken - 1].number
                self._backlog = not refused
            self._store_problem = None
        except StoreError as error:
            self._store_problem = f"estimates cannot be published: {error}"

    def _listen(self) -> None:
        for message in self._connection.listen():
            if message.topic in self._topics.births:
                if message.payload == ONLINE.encode() and not message.retain:
                    delay_s = random.uniform(0, _MOST_BIRTH_DELAY_S)
                    self._announce_s = min(self._announce_s, time.monotonic() + delay_s)
            elif message.retain and message.topic not in self._retained:
                self._withdraw(self._topics.pack_id_in(message.topic))

    def _withdraw(self, pack_id: str) -> None:
        """Clears what the broker keeps of a pack that has left the configuration, lest it look alive."""
        if self._settings.discovery:
            self._connection.send(discovery.withdrawals(self._topics, pack_id))
        # The state goes at the next refresh: entities that are still there would log errors on a blank one.
        leaves = ("health", "link", "reading", "availability")
        self._leftovers += [Message(self._topics.pack(pack_id, leaf), "") for leaf in leaves]

    def _send(self, kind: str, messages: Iterable[Message]) -> list[Message]:
        refused = self._connection.send(messages)
        if refused:
            self._refusals[kind] = refused[0].topic
        else:
            self._refusals.pop(kind, None)
        return refused
