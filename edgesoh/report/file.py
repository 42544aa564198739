"""One pack's page as a file."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from edgesoh.engine import Engine
from edgesoh.errors import LogError
from edgesoh.estimate import Estimate
from edgesoh.files import draft_beside, replace_whole
from edgesoh.logs import read_log
from edgesoh.logs.log import files_in, name_of
from edgesoh.logs.table import FilePath
from edgesoh.pack import Pack
from edgesoh.report.page import DOCTYPE, HISTORY_POINTS, Frame, pack_page
from edgesoh.report.status import PackStatus
from edgesoh.report.thinning import Thinned
from edgesoh.samples import Samples

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model


def write_report(
    path: FilePath,
    log: FilePath | Iterable[Samples],
    pack: Pack,
    model: "Model | None" = None,
    *,
    name: str | None = None,
) -> Estimate | None:
    """Analyse one pack's log, write its status page to `path` as one HTML file, and return the last estimate.

    The page is headed `name`, or by the name of the log's file.
    """
    source = name_of(log, "")
    report = ReportFile(path, [source] if source else [])
    engine = Engine(pack, model)
    for estimate in engine.run(read_log(log) if isinstance(log, str | os.PathLike) else log):
        report.add(estimate)
    report.write(name or title_of([source or "Pack"]), engine)
    return engine.estimate


def title_of(logs: list[str]) -> str:
    first = Path(os.path.normpath(logs[0])).name or logs[0]
    return f"{first} and {len(logs) - 1} more" if logs[1:] else first


class ReportFile:
    """Refuses at once a path that it could not or should not write. Its memory does not grow with the log."""

    def __init__(self, path: FilePath, inputs: Iterable[str] = ()) -> None:
        self._path = os.fspath(path)
        self._target = Path(os.path.realpath(path))
        self._history = Thinned(HISTORY_POINTS)
        with self._explained():
            if self._target.exists():
                self._check_replaceable(inputs)
            trial = draft_beside(self._target)
            trial.touch(exist_ok=False)
            trial.unlink()

    def add(self, estimate: Estimate) -> None:
        self._history.add(estimate)

    def write(self, name: str, engine: Engine, remark: str | None = None) -> None:
        """Whatever happens, the file holds either its old content or the whole page."""
        problem = None if engine.estimate else "the log holds no sample that is possible for this pack."
        status = PackStatus(name=name, pack=engine.pack, estimate=engine.estimate, problem=problem)
        page = pack_page(status, self._history.estimates, engine._curves, Frame(remark=remark))
        with self._explained():
            replace_whole(self._target, page)

    def _check_replaceable(self, inputs: Iterable[str]) -> None:
        if not self._target.is_file():
            raise LogError(f"{self._path}: not an ordinary file; name a file such as pack.html")
        if not os.access(self._target, os.W_OK):
            raise LogError(f"{self._path}: the file is read-only; choose another --report")
        with self._target.open("rb") as file:
            start = file.read(len(DOCTYPE))
        if start == DOCTYPE:  # an earlier report, even in a folder of logs
            return
        files = (Path(file) for each in inputs for file in files_in(each))
        if any(file.exists() and self._target.samefile(file) for file in files):
            raise LogError(f"{self._path}: the report would overwrite this input; choose another --report")
        # As after `--report *.csv`, where the first log is taken for the report's name.
        if start and self._target.suffix.lower() not in (".html", ".htm"):
            raise LogError(f"{self._path}: this file exists and is not a page; choose another --report")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LogError(
                f"{self._path}: cannot write the report ({error.strerror}); choose another --report"
            ) from None
