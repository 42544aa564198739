"""A progress bar on standard error."""

import sys
from typing import Self

_WIDTH = 30


class ProgressBar:
    """Call it with a stage's name and the share done. It draws only on a terminal, and leaves no trace."""

    def __init__(self) -> None:
        self._shown = ""

    def __call__(self, stage: str, done: float) -> None:
        self._show(f"{stage} [{'#' * int(done * _WIDTH):.<{_WIDTH}}] {done:4.0%}" if done < 1 else "")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._show("")

    def _show(self, line: str) -> None:
        if line != self._shown and sys.stderr.isatty():
            # The cursor rests at the line's start, so that a warning overwrites the bar.
            print(line.ljust(len(self._shown)), end="\r", file=sys.stderr, flush=True)
            self._shown = line
