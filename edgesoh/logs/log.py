"""A pack's log: one file or many, in any dialect, as one stream of samples."""

import logging
import os
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from edgesoh.errors import LogError
from edgesoh.logs.file import LogFile
from edgesoh.logs.gaps import Gaps
from edgesoh.logs.header import NotALogError
from edgesoh.logs.layout import Layout
from edgesoh.logs.merging import merged
from edgesoh.logs.placing import Part, end_to_end, place
from edgesoh.logs.table import FilePath
from edgesoh.samples import Floats, Samples

logger = logging.getLogger(__name__)


class LogReader(Iterator[Samples]):
    def __init__(self, paths: tuple[FilePath, ...], layout: Layout) -> None:
        self.name = os.fspath(paths[0]) if paths else "the log"
        self.unix_offset_s: float | None = None  # from its time to Unix time; known with the first batch
        self._marks_gaps = self._marks_holes = False  # known likewise
        self._gaps = Gaps()
        blocks = self._read([os.fspath(path) for path in paths], layout)
        self._batches = chain.from_iterable(map(self._gaps.split, blocks))

    def __next__(self) -> Samples:
        with np.errstate(all="ignore"):  # a file may hold infinities, which the engine leaves out
            return next(self._batches)

    def _read(self, paths: list[str], layout: Layout) -> Iterator[Floats]:
        if len(paths) == 1 and not os.path.isdir(paths[0]):  # noqa: PTH112 (Path.is_dir can raise)
            file = LogFile(paths[0], layout)
            for rows in file.blocks():
                self.unix_offset_s, self._marks_gaps = file.unix_offset_s, file.marks_gaps
                self._marks_holes = file.marks_holes
                self._gaps.add(file.take_gaps())
                yield rows
        elif parts := [part for path in paths for part in _parts(path, layout, self._gaps)]:
            self._marks_gaps = any(part.file.marks_gaps for part in parts)
            self._marks_holes = any(part.file.marks_holes for part in parts)
            if layout.end_to_end or not parts[1:]:
                self.unix_offset_s = None if parts[1:] else parts[0].file.unix_offset_s
                yield from end_to_end(parts)
            else:
                self.unix_offset_s = place(parts)
                yield from merged(parts)


def read_log(*paths: FilePath, layout: Layout | None = None) -> LogReader:
    """Stream one pack's log as batches of samples, from files or folders of them, in any order."""
    return LogReader(paths, layout or Layout())


def name_of(log: object, otherwise: str) -> str:
    """What a message calls a log, which may have been given as a path or as samples."""
    if isinstance(log, LogReader):
        return log.name
    return str(log) if isinstance(log, str | os.PathLike) else otherwise


def files_in(path: str) -> list[str]:
    """The file itself, or a folder's files by name, with 2 before 10."""
    if not os.path.isdir(path):  # noqa: PTH112
        return [path]
    try:
        files = [str(file) for file in Path(path).iterdir() if file.is_file() and file.name[0] not in ".~"]
    except OSError as error:
        raise LogError(f"{path}: {error.strerror}") from None
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file))


def _parts(path: str, layout: Layout, gaps: Gaps) -> list[Part]:
    parts, strays = [], []
    for file in files_in(path):
        try:
            parts.append(Part(LogFile(file, layout), gaps))
        except NotALogError as error:
            strays.append(error)
    if not parts:
        raise (
            strays[0] if strays else LogError(f"{path}: the folder holds no files; name the logs themselves")
        )
    for stray in strays:
        logger.warning("passed over %s", stray)
    return parts
