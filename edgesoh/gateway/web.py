"""The status page and JSON API over HTTP."""

from collections.abc import Callable
from dataclasses import dataclass

from edgesoh.gateway.board import Board


@dataclass(frozen=True)
class HttpSettings:
    host: str = "127.0.0.1"
    port: int = 8750  # 0 takes a free one
    metrics: bool = False


class WebOutput:
    def __init__(
        self, settings: HttpSettings, board: Board, metrics: Callable[[], tuple[bytes, str]] | None = None
    ) -> None:
        self._settings, self._board, self._metrics = settings, board, metrics

    @property
    def url(self) -> str:
        return f"http://{self._settings.host}:{self._settings.port}/"

    def start(self) -> None:
        """Bind and serve."""

    def stop(self) -> None:
        """Stop serving."""
