"""What the commands that use a serial port share."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from edgesoh.link.protocols import PROTOCOLS
from edgesoh.link.session import TIMEOUT_S


def add_device(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the device")
    group.add_argument("--port", required=True, help="serial port, such as /dev/ttyUSB0")
    group.add_argument("--protocol", type=str.lower, required=True, choices=PROTOCOLS)
    group.add_argument("--address", type=int, metavar="N", help="which pack, where several share the line")
    group.add_argument("--baud", type=int, metavar="N", help="line speed (default by protocol)")
    group.add_argument(
        "--timeout",
        type=float,
        default=TIMEOUT_S,
        metavar="S",
        help="how long to wait for the first reading (default %(default)g)",
    )


@contextmanager
def stop_on_signal() -> Iterator[Event]:
    """An event that Ctrl-C or SIGTERM sets, so that work ends between steps. A second signal kills."""
    stop = Event()

    def handle(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop.set()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
