"""Tells systemd how the service is doing, as sd_notify(3) describes."""

import math
import os
import time
from contextlib import suppress


class Notifier:
    """Does nothing unless systemd has named a socket."""

    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        period_us, pid = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID", str(os.getpid()))
        watched = period_us.isdecimal() and pid == str(os.getpid())
        self._every_s = int(period_us) / 4e6 if watched else math.inf
        self._fed_s = time.monotonic()

    def send(self, message: str) -> None:
        if self._address.startswith(("/", "@")):
            import socket

            address = "\0" + self._address[1:] if self._address[0] == "@" else self._address
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(message.encode(), address)

    def feed_watchdog(self) -> None:
        if time.monotonic() - self._fed_s >= self._every_s:
            self._fed_s = time.monotonic()
            self.send("WATCHDOG=1")
