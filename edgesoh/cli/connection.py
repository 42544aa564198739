"""What the commands that use a serial port share."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from edgesoh.link.port import PARITIES
from edgesoh.link.protocols import PROTOCOLS
from edgesoh.link.session import Session
from edgesoh.link.settings import TIMEOUT_S, Settings


def add_device(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the device")
    group.add_argument("--port", required=True, help="serial port, such as /dev/ttyUSB0")
    group.add_argument("--protocol", type=str.lower, required=True, choices=PROTOCOLS)
    group.add_argument(
        "--address",
        type=int,
        nargs="+",
        action="extend",
        default=[],
        metavar="N",
        help="which packs, where several share the line",
    )
    group.add_argument("--baud", type=int, metavar="N", help="line speed (default by protocol)")
    group.add_argument("--parity", type=str.lower, choices=PARITIES, help="(default by protocol)")
    group.add_argument(
        "--dialect",
        metavar="NAME",
        help="the protocol's variant: a register map, a model, or a line's columns",
    )
    group.add_argument(
        "--active",
        action="store_true",
        help="allow jk-pb's trigger or zketech's connect, which are no plain reads",
    )
    group.add_argument(
        "--invert-current", action="store_true", help="for a device that shows charging as discharging"
    )
    group.add_argument(
        "--current-scale", type=float, default=1.0, metavar="X", help="multiply the device's current by this"
    )
    group.add_argument(
        "--timeout",
        type=float,
        default=TIMEOUT_S,
        metavar="S",
        help="how long to wait for the first reading (default %(default)g)",
    )


def settings_from(args: argparse.Namespace, interval_s: float) -> Settings:
    return Settings(
        baud=args.baud,
        parity=args.parity,
        dialect=args.dialect,
        active=args.active,
        invert_current=args.invert_current,
        current_scale=args.current_scale,
        timeout_s=args.timeout,
        interval_s=interval_s,
    )


def session_from(args: argparse.Namespace, interval_s: float) -> Session:
    return Session(args.port, args.protocol, args.address, settings_from(args, interval_s))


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
