"""The status page and JSON API over HTTP."""

import errno
import ipaddress
import os
import re
import socket
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus

from edgesoh.errors import ConfigError
from edgesoh.gateway.board import Board
from edgesoh.gateway.http_server import HttpServer, Reply, Request, refusal

_HOST = re.compile(r"\[(.+)\](?::\d*)?|([^:]+)(?::\d*)?")
_WAYS_OUT = {
    errno.EADDRINUSE: "stop what listens there, or choose another port",
    errno.EACCES: "choose a port above 1023",
}


@dataclass(frozen=True)
class HttpSettings:
    host: str = "127.0.0.1"
    port: int = 8750  # 0 takes a free one
    metrics: bool = False


class WebOutput:
    def __init__(
        self, settings: HttpSettings, board: Board, metrics: Callable[[], tuple[bytes, str]] | None = None
    ) -> None:
        # Every configuration imports the settings; only one with [http] should pay for the page.
        from edgesoh.gateway.routes import Routes
        from edgesoh.report.page import POLICY

        self._host, self._port = settings.host.strip("[]"), settings.port
        self._routes = Routes(board, metrics)
        self._headers = {
            "Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "no-referrer",
            "Cache-Control": "no-store",
        }
        self._on_loopback = True
        self._server: HttpServer | None = None

    @property
    def url(self) -> str:
        return (
            f"http://[{self._host}]:{self._port}/"
            if ":" in self._host
            else f"http://{self._host}:{self._port}/"
        )

    def start(self) -> None:
        listener = self._listen()
        address, self._port = listener.getsockname()[:2]
        self._on_loopback = _is_loopback(address)
        self._server = HttpServer(listener, self._answer, self._headers)

    def stop(self) -> None:
        if self._server is not None:
            self._server.stop()
            self._server = None

    def _listen(self) -> socket.socket:
        lead = f"[http]: cannot listen at {self.url}"
        try:
            found = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            raise ConfigError(
                f"{lead} (unknown host); give an address of this machine, such as 127.0.0.1"
            ) from None
        family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        both = address[0] == "::" and socket.has_dualstack_ipv6()
        try:
            return socket.create_server(address, family=family, dualstack_ipv6=both)
        except OSError as error:
            number = error.errno or errno.EINVAL
            way_out = _WAYS_OUT.get(number, "give an address of this machine, such as 127.0.0.1")
            raise ConfigError(f"{lead} ({os.strerror(number)}); {way_out}") from None

    def _answer(self, request: Request) -> Reply:
        # Any web site can point its own name at 127.0.0.1, and have a browser on this machine read the page.
        if self._on_loopback and request.host is not None and not self._is_local(request.host):
            return refusal(
                HTTPStatus.FORBIDDEN, "on loopback the Host header must be localhost or a loopback address"
            )
        return self._routes.answer(request.target)

    def _is_local(self, header: str) -> bool:
        parts = _HOST.fullmatch(header.lower())
        name = (parts[1] or parts[2]) if parts else ""
        return name in ("localhost", self._host.lower()) or _is_loopback(name)


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
