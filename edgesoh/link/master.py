"""Asks polled devices one request at a time, unless another master is on the line."""

import math
from collections import Counter
from collections.abc import Sequence

from edgesoh.link.clock import Clock
from edgesoh.link.counters import LinkCounters
from edgesoh.link.decoder import Fields, PolledDecoder, Query
from edgesoh.link.overhear import Overhearer, RequestFinder
from edgesoh.link.port import Port
from edgesoh.link.station import add_reply

ATTEMPTS = 2
BETWEEN_PIECES_S = 0.25  # a reply that is still arriving may pause for this long
LATEST_ECHO_S = 3.0
MASTER_GONE_S = 60.0
LONGEST_REST_ROUNDS = 64


class Backoff:
    """Spares the line what keeps going unanswered: it is asked for ever more rarely, but never given up."""

    def __init__(self, longest_rounds: int) -> None:
        self._longest_rounds = longest_rounds
        self._misses: Counter[object] = Counter()
        self._rest: Counter[object] = Counter()

    def attempts(self, key: object) -> int:
        """How often to ask in this round."""
        if self._rest[key]:
            self._rest[key] -= 1
            return 0
        return 1 if self._misses[key] else ATTEMPTS

    def record(self, key: object, *, answered: bool) -> None:
        misses = 0 if answered else self._misses[key] + 1
        self._misses[key] = min(misses, self._longest_rounds)
        self._rest[key] = min(4 ** (misses - 1), self._longest_rounds) if misses > 1 else 0


class Master:
    """Every byte from the line passes through `listen`, so another master is heard whenever it speaks."""

    def __init__(self, decoders: Sequence[PolledDecoder], clock: Clock, counters: LinkCounters) -> None:
        self._clock = clock
        self._counters = counters
        self._finder = RequestFinder(decoders)
        self._overhearers = [Overhearer(decoder) for decoder in decoders]
        self._overheard: list[tuple[PolledDecoder, Fields]] = []
        self._optional = Backoff(LONGEST_REST_ROUNDS)
        self._unanswered: list[tuple[bytes, float]] = []  # our requests that may yet echo, and until when
        self._busy_s = self._foreign_s = -math.inf

    def listen(self, port: Port, wait_s: float) -> bytes:
        data, now_s = port.receive(wait_s), self._clock()
        if data:
            self._busy_s = now_s
        elif not self._counters.other_master:
            return data  # as most calls do
        self._unanswered = [each for each in self._unanswered if each[1] > now_s]
        for before, request in self._finder.split(data):
            if any(request == sent for sent, _ in self._unanswered):
                self._counters.echoes += 1
            elif request:
                self._counters.foreign_requests += 1
                self._foreign_s = now_s
            self._counters.other_master = now_s - self._foreign_s < MASTER_GONE_S
            if self._counters.other_master:
                for each in self._overhearers:
                    self._overheard += [(each.decoder, done) for done in each.hear(before, request, now_s)]
        return data

    def take_overheard(self) -> list[tuple[PolledDecoder, Fields]]:
        rounds, self._overheard = self._overheard, []
        if any(decoder.replies_hold_secret for decoder, _ in rounds):
            self._finder.forget()
        return rounds

    def ask_round(self, port: Port, decoder: PolledDecoder, attempts: int = ATTEMPTS) -> Fields:
        """The replies to the decoder's queries, or nothing if a required one is missing."""
        fields: Fields = {}
        done: set[Query] = set()
        # A reply may change the queries.
        while query := next((each for each in decoder.queries if each not in done), None):
            done.add(query)
            if query.required:
                reply = self.ask(port, decoder, query, ATTEMPTS if fields else attempts)
                if not reply:
                    return {}
            elif tries := self._optional.attempts((decoder, query)):
                reply = self.ask(port, decoder, query, min(tries, ATTEMPTS if fields else attempts))
                self._optional.record((decoder, query), answered=reply is not None)
            else:
                continue
            add_reply(fields, reply or {}, self._clock())
        return fields

    def ask(
        self, port: Port, decoder: PolledDecoder, query: Query, attempts: int, reply_s: float | None = None
    ) -> Fields | None:
        for attempt in range(attempts):
            self._await_quiet(port, decoder)
            if self._counters.other_master:
                break
            if not attempt:
                decoder.expect(query)
            port.send(query.request)
            self._counters.requests += 1
            self._busy_s = self._clock()
            sent = (query.request, self._busy_s + 2 * decoder.reply_s + LATEST_ECHO_S)
            self._unanswered.append(sent)
            reply = self._await_reply(port, decoder, reply_s or decoder.reply_s)
            if reply is not None:
                # An echo comes before the reply, so from now on the same bytes are another master's.
                self._unanswered = [each for each in self._unanswered if each is not sent]
                self._finder.forget()  # a reply that has lost its head might pass for a request
                return reply
            self._counters.unanswered += 1
        return None

    def _await_quiet(self, port: Port, decoder: PolledDecoder) -> None:
        """Also discards late replies, which are stale. A line that is never quiet is not waited for."""
        give_up_s = self._clock() + decoder.pause_s + decoder.reply_s
        self.listen(port, 0)
        while (left_s := min(self._busy_s + decoder.pause_s, give_up_s) - self._clock()) > 0:
            self.listen(port, left_s)

    def _await_reply(self, port: Port, decoder: PolledDecoder, reply_s: float) -> Fields | None:
        deadline_s = self._clock() + reply_s
        latest_s = deadline_s + decoder.reply_s
        while (left_s := deadline_s - self._clock()) > 0:
            data = self.listen(port, left_s)
            if self._counters.other_master:
                break  # what comes now may answer the other's request
            if data:
                if (reply := decoder.feed(data)) is not None:
                    return reply
                deadline_s = min(max(deadline_s, self._clock() + BETWEEN_PIECES_S), latest_s)
        return None
