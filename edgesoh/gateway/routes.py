"""What is served at each path. docs/page.md lists them, and they are a public promise."""

import time
from collections.abc import Callable, Iterable
from http import HTTPStatus
from urllib.parse import parse_qs, unquote

from edgesoh import __version__
from edgesoh.errors import StoreError
from edgesoh.gateway.board import Board
from edgesoh.gateway.http_server import Reply, refusal
from edgesoh.report import words
from edgesoh.report.api import as_json, curve_record, pack_record
from edgesoh.report.page import HISTORY_POINTS, Frame, overview_page, pack_page
from edgesoh.report.ranking import worst_first
from edgesoh.report.status import PackStatus

MOST_HISTORY = 1000
_HTML, _JSON = "text/html; charset=utf-8", "application/json"


class _RefusedError(Exception):
    def __init__(self, status: HTTPStatus, why: str) -> None:
        super().__init__(why)
        self.status = status


class Routes:
    def __init__(self, board: Board, metrics: Callable[[], tuple[bytes, str]] | None) -> None:
        self._board, self._metrics = board, metrics

    def answer(self, target: str) -> Reply:
        path, _, query = target.partition("?")
        try:
            return self._route([unquote(part) for part in path.split("/")[1:]], parse_qs(query))
        except _RefusedError as error:
            status, why = error.status, str(error)
        except StoreError as error:
            status, why = HTTPStatus.SERVICE_UNAVAILABLE, str(error)
        return _json({"error": why}, status) if path.startswith("/api/") else refusal(status, why)

    def _route(self, path: list[str], query: dict[str, list[str]]) -> Reply:
        match path:
            case [""]:
                return self._page(None)
            case ["pack"]:
                return self._page(self._status(query.get("name", [""])[-1]))
            case ["health"]:
                return self._health()
            case ["metrics"]:
                if self._metrics is None:
                    raise _RefusedError(
                        HTTPStatus.NOT_FOUND, "metrics are off; set metrics = true under [http]"
                    )
                return Reply(HTTPStatus.OK, *self._metrics())
            case ["api", "v1", "packs"]:
                about = {
                    "version": __version__,
                    "time_s": round(time.time(), 3),
                    "problems": self._board.problems(),
                }
                return _listing(about, "packs", map(pack_record, worst_first(self._board.statuses())))
            case ["api", "v1", "packs", name]:
                return _json(pack_record(self._status(name)))
            case ["api", "v1", "packs", name, "history"]:
                history = self._board.history(self._status(name).name, _most(query))
                return _listing({"name": name}, "estimates", (each.to_dict() for each in history))
            case ["api", "v1", "packs", name, "curves"]:
                curves = self._board.curves(self._status(name).name)
                return _listing({"name": name}, "curves", map(curve_record, curves))
        raise _RefusedError(HTTPStatus.NOT_FOUND, "nothing is at this path; try / or /api/v1/packs")

    def _status(self, name: str) -> PackStatus:
        for status in self._board.statuses():
            if status.name == name:
                return status
        raise _RefusedError(HTTPStatus.NOT_FOUND, "no pack has this name; /api/v1/packs lists them")

    def _page(self, status: PackStatus | None) -> Reply:
        statuses, frame = self._board.statuses(), Frame(live=True, problems=self._board.problems())
        if status is None and len(statuses) != 1:
            return Reply(HTTPStatus.OK, overview_page(statuses, frame), _HTML)
        status = status or statuses[0]
        try:
            code, history = HTTPStatus.OK, self._board.history(status.name, HISTORY_POINTS)
        except StoreError as error:  # the rest is in memory, and a line of text would never reload itself
            code, history = HTTPStatus.SERVICE_UNAVAILABLE, []
            frame = Frame(live=True, problems={"store": str(error), **frame.problems})
        curves = self._board.curves(status.name)
        return Reply(code, pack_page(status, history, curves, frame, len(statuses)), _HTML)

    def _health(self) -> Reply:
        problems = self._board.problems()
        faults = {each.name: why for each in self._board.statuses() if (why := words.why_not_read(each))}
        well = not problems and not faults
        status = HTTPStatus.OK if well else HTTPStatus.SERVICE_UNAVAILABLE
        return _json({"ok": well, "problems": problems, "faults": faults}, status)


def _most(query: dict[str, list[str]]) -> int:
    text = query.get("most", [str(HISTORY_POINTS)])[-1]
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MOST_HISTORY):
        raise _RefusedError(HTTPStatus.BAD_REQUEST, f"most must be a whole number from 1 to {MOST_HISTORY}")
    return int(text)


def _json(record: object, status: HTTPStatus = HTTPStatus.OK) -> Reply:
    return Reply(status, as_json(record).encode(), _JSON)


def _listing(about: object, key: str, records: Iterable[object]) -> Reply:
    """`about` with a list under `key`. Records are encoded one by one, as they take far more room than their text."""
    text = f'{as_json(about)[:-1]},"{key}":[{",".join(map(as_json, records))}]}}'
    return Reply(HTTPStatus.OK, text.encode(), _JSON)
