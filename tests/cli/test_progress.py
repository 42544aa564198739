import os
import pty
from contextlib import redirect_stderr, suppress

from edgesoh.cli.progress import ProgressBar


def test_bar_is_drawn_once_for_each_change_and_wiped_after_an_error():
    screen, terminal = pty.openpty()
    with (
        os.fdopen(terminal, "w") as stderr,
        redirect_stderr(stderr),
        suppress(KeyboardInterrupt),
        ProgressBar() as bar,
    ):
        for done in (0, 0.5, 0.5001):
            bar("training", done)
        raise KeyboardInterrupt
    shown = b""
    with suppress(OSError):  # how a terminal reports that its other end has closed
        while chunk := os.read(screen, 1024):
            shown += chunk
    os.close(screen)
    start, half, wipe, rest = shown.decode().split("\r")
    assert start == f"training [{'.' * 30}]   0%"
    assert half == f"training [{'#' * 15}{'.' * 15}]  50%"
    assert (wipe, rest) == (" " * len(half), "")
