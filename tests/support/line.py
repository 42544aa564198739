"""The far end of a serial line, on a pseudo-terminal: it can answer, speak unasked and be unplugged."""

import os
import select
import threading
import tty
from contextlib import contextmanager, suppress


class Wire:
    def __init__(self, respond, chatter):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.port = os.ttyname(self._theirs)
        self.respond, self.chatter, self.heard = respond, chatter, b""
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def send(self, data):
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def all_heard(self):
        """Everything that was sent to this end, once the line has drained."""
        self.unplug()
        return self.heard

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            with suppress(BlockingIOError):
                self.heard += os.read(self._ours, 4096)
            os.close(self._ours)
            os.close(self._theirs)

    def _serve(self):
        while not self._stop.is_set():
            if select.select([self._ours], [], [], 0.02)[0]:
                request = os.read(self._ours, 4096)
                self.heard += request
                self._play(self.respond(request) if self.respond else [])
            else:
                self._play(self.chatter)

    def _play(self, script):
        for step in script:
            if isinstance(step, bytes):
                self.send(step)
            else:
                self._stop.wait(step)


@contextmanager
def line(respond=None, chatter=()):
    """`respond(request)` gives a script of bytes to send and seconds to wait. `chatter` is one that repeats."""
    wire = Wire(respond, chatter)
    try:
        yield wire
    finally:
        wire.unplug()


def answering(devices, row):
    """A `respond` for simulated devices that share the line."""
    return lambda request: [device.answer(request, row) for device in devices if request in device.requests]
