"""Simulated packs on many pseudo-terminals, all answered by one thread."""

import os
import selectors
import time
import tty
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from edgesoh.errors import EdgesohError
from edgesoh.samples import Floats
from edgesoh.simulate.devices.device import PolledDevice


class Lines:
    """Each device answers at once, with the row of `table` for the present second."""

    def __init__(self, table: Floats) -> None:
        self.polls: dict[str, int] = {}  # by port
        self._table, self._began_s = table, time.monotonic()
        self._opened = ExitStack()
        self._selector = self._opened.enter_context(selectors.DefaultSelector())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def add(self, devices: Sequence[PolledDevice]) -> str:
        """Returns the port that `devices` share."""
        try:
            ours, theirs = os.openpty()
        except OSError as error:
            raise EdgesohError(
                f"cannot open a pseudo-terminal ({error.strerror}); try fewer --packs"
            ) from None
        self._opened.callback(os.close, ours)
        self._opened.callback(os.close, theirs)
        tty.setraw(theirs)
        port = os.ttyname(theirs)
        self.polls[port] = 0
        by_request = {request: device for device in devices for request in device.requests}
        self._selector.register(ours, selectors.EVENT_READ, (port, by_request))
        return port

    def serve(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        while (now_s := time.monotonic()) < end_s:
            for line, _ in self._selector.select(end_s - now_s):
                (port, by_request), request = line.data, os.read(line.fd, 256)
                if device := by_request.get(request):
                    self.polls[port] += request == device.requests[0]
                    row = self._table[int(now_s - self._began_s) % len(self._table)]
                    os.write(line.fd, device.answer(request, row))
