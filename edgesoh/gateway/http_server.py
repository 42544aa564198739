"""A small read-only HTTP server. One thread serves every client and waits for none of them.

`http.server` would give each slow client a thread, and has no deadline for a whole request.
"""

import logging
import re
import selectors
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import NamedTuple

log = logging.getLogger(__name__)

MOST_CLIENTS = 32
MOST_REQUEST_BYTES = 16384
REQUEST_S = 5.0  # from connecting to the end of the headers
REPLY_S = 30.0
_LINGER_S = 1.0  # closing on unread input would reset the connection, and could lose the reply
_TICK_S = 0.5
_STOP_S = 2.0
_HEAD_END = re.compile(rb"\r?\n\r?\n")
_REQUEST_LINE = re.compile(r"(\S+) (/\S*) HTTP/1\.[01]")


class Request(NamedTuple):
    target: str  # the path and query, still percent-encoded
    host: str | None


class Reply(NamedTuple):
    status: HTTPStatus
    body: bytes
    content_type: str


def refusal(status: HTTPStatus, why: str) -> Reply:
    body = f"{status.value} {status.phrase}: {why}\n".encode(errors="replace")
    return Reply(status, body, "text/plain; charset=utf-8")


@dataclass(slots=True)
class _Client:
    deadline_s: float
    received: bytearray = field(default_factory=bytearray)
    unsent: memoryview | None = None  # None until the request is whole


class HttpServer:
    """Answers GET and HEAD on `listener`, one request a connection, with `headers` on every reply."""

    def __init__(
        self, listener: socket.socket, answer: Callable[[Request], Reply], headers: dict[str, str]
    ) -> None:
        self._listener, self._answer, self._headers = listener, answer, headers
        self._clients: dict[socket.socket, _Client] = {}  # oldest first
        self._selector = selectors.DefaultSelector()
        self._stopping = threading.Event()
        self._bugs: set[type] = set()
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._serve, name="http", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)  # on Linux this wakes the thread before its next tick
        self._thread.join(_STOP_S)

    def _serve(self) -> None:
        with self._listener, self._selector:
            while not self._stopping.is_set():
                ready = self._selector.select(_TICK_S)
                # Taken first, so that the time spent on one client does not count against another.
                now_s = time.monotonic()
                for key, _ in ready:
                    if key.fileobj is self._listener:
                        self._accept()
                    elif isinstance(key.fileobj, socket.socket) and key.fileobj in self._clients:
                        self._attend(key.fileobj)
                for late in [each for each, client in self._clients.items() if client.deadline_s < now_s]:
                    self._drop(late)
            for connection in list(self._clients):
                self._drop(connection)

    def _accept(self) -> None:
        try:
            connection, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:  # out of descriptors; the listener stays ready, and must not make this spin
            self._stopping.wait(_TICK_S)
            return
        if len(self._clients) == MOST_CLIENTS:
            self._drop(min(self._clients, key=lambda each: bool(self._clients[each].unsent)))
        connection.setblocking(False)
        self._clients[connection] = _Client(time.monotonic() + REQUEST_S)
        self._selector.register(connection, selectors.EVENT_READ)

    def _attend(self, connection: socket.socket) -> None:
        client = self._clients[connection]
        try:
            if client.unsent:
                self._send(connection, client, client.unsent)
            else:
                self._receive(connection, client)
        except BlockingIOError:
            pass
        except OSError:
            self._drop(connection)

    def _receive(self, connection: socket.socket, client: _Client) -> None:
        data = connection.recv(MOST_REQUEST_BYTES)
        client.received += data
        answered = client.unsent is not None
        if not data or (answered and len(client.received) > 8 * MOST_REQUEST_BYTES):
            self._drop(connection)
        elif not answered and (reply := self._reply_to(client.received)):
            client.unsent = memoryview(self._encoded(reply, client.received.startswith(b"HEAD ")))
            client.deadline_s = time.monotonic() + REPLY_S
            self._selector.modify(connection, selectors.EVENT_WRITE)

    def _send(self, connection: socket.socket, client: _Client, unsent: memoryview) -> None:
        client.unsent = unsent[connection.send(unsent) :]
        if not client.unsent:
            connection.shutdown(socket.SHUT_WR)
            client.unsent, client.deadline_s = memoryview(b""), time.monotonic() + _LINGER_S
            self._selector.modify(connection, selectors.EVENT_READ)

    def _drop(self, connection: socket.socket) -> None:
        del self._clients[connection]
        self._selector.unregister(connection)
        connection.close()

    def _reply_to(self, received: bytearray) -> Reply | None:
        """None while the headers have not all come."""
        end = _HEAD_END.search(received, 0, MOST_REQUEST_BYTES)
        if end is None:
            if len(received) < MOST_REQUEST_BYTES:
                return None
            return refusal(
                HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, f"the limit is {MOST_REQUEST_BYTES} bytes"
            )
        first, *lines = re.split(r"\r?\n", received[: end.start()].decode(errors="replace"))
        hosts = [line[5:].strip() for line in lines if line.lower().startswith("host:")]
        parts = _REQUEST_LINE.fullmatch(first)
        if parts is None or hosts[1:]:
            return refusal(HTTPStatus.BAD_REQUEST, "this is not an HTTP/1 request for a path")
        if parts[1] not in ("GET", "HEAD"):
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, "everything here is read-only")
        try:
            return self._answer(Request(parts[2], hosts[0] if hosts else None))
        except Exception as error:  # a bug in one page must not end the server, nor fill the journal
            if type(error) not in self._bugs:
                self._bugs.add(type(error))
                log.exception("http: a request failed; more failures of this kind will not be logged")
            return refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "see the service's log")

    def _encoded(self, reply: Reply, head_only: bool) -> bytes:
        headers = self._headers | {
            "Content-Type": reply.content_type,
            "Content-Length": str(len(reply.body)),
            "Allow": "GET, HEAD",
            "Connection": "close",
        }
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        head = f"HTTP/1.1 {reply.status.value} {reply.status.phrase}\r\n{lines}\r\n".encode()
        return head if head_only else head + reply.body
