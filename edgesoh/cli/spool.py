"""A text stream whose writer never waits for the reader."""

import io
import os
from collections import deque
from collections.abc import Callable
from threading import Condition, Event, Thread
from typing import TextIO

MOST_BYTES = 4 << 20
PATIENCE_S = 2.0


class Spool(io.StringIO):
    """Passes whole lines to `stream` from a thread of its own. With too many waiting, it drops the newest."""

    def __init__(self, stream: TextIO, on_loss: Callable[[OSError | None], None] = lambda _: None) -> None:
        """`on_loss` hears, once for each spell, of a stream that failed, or with None of one that is full."""
        super().__init__()
        self._stream, self._on_loss = stream, on_loss
        self._lines: deque[bytes] = deque()
        self._unfinished = ""
        self._bytes = 0
        self._full = self._ended = False
        self._changed = Condition()
        self._thread = Thread(target=self._pass_on, name="output", daemon=True)
        self._thread.start()

    def write(self, text: str) -> int:
        with self._changed:
            lines, newline, self._unfinished = (self._unfinished + text).rpartition("\n")
            if not newline:
                return len(text)
            was_full, self._full = self._full, self._bytes > MOST_BYTES
            if not self._full:
                self._lines.append((lines + newline).encode(self._stream.encoding, "backslashreplace"))
                self._bytes += len(self._lines[-1])
                self._changed.notify()
        if self._full and not was_full:
            self._on_loss(None)
        return len(text)

    def drain(self, hurry: Event) -> None:
        """Wait until all is written, or, once `hurry` is set, until the reader has stopped reading."""
        with self._changed:
            self._ended = True
            self._changed.notify()
        left = None
        while self._thread.is_alive() and not (hurry.is_set() and left == self._bytes):
            left = self._bytes
            self._thread.join(PATIENCE_S)

    def _pass_on(self) -> None:
        failing = False
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lines or self._ended)
                if not self._lines:
                    return
                data = self._lines.popleft()
            try:
                self._send(data)
                failing = False
            except OSError as error:
                if not failing:
                    self._on_loss(error)
                failing = True
            with self._changed:
                self._bytes -= len(data)

    def _send(self, data: bytes) -> None:
        try:
            descriptor = self._stream.fileno()
        except io.UnsupportedOperation:
            self._stream.write(data.decode(self._stream.encoding))
            return
        # Not through the stream's buffer: a thread that is stuck holding its lock would keep Python from exiting.
        while data:
            data = data[os.write(descriptor, data) :]
