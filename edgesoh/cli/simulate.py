"""Run a simulated device on a pseudo-terminal, and print its port for 'read' and 'monitor'."""

import argparse
import sys
import time
from collections.abc import Iterator
from itertools import chain

from edgesoh.cli import connection, options
from edgesoh.link.settings import device_flags
from edgesoh.logs import Layout, read_log
from edgesoh.samples import Samples
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.live import LIVE_PACK, live_samples
from edgesoh.simulate.terminal import SimulatedDevice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--protocol", type=str.lower, required=True, choices=DEVICES)
    parser.add_argument("--address", type=int, metavar="N", help="the address to answer to")
    parser.add_argument("--dialect", metavar="NAME", help="the protocol's variant, as for 'read'")
    parser.add_argument("--active", action="store_true", help="for jk-pb: speak only when asked")
    parser.add_argument("--counter", action="store_true", help="for bridge: send a charge counter too")
    parser.add_argument("--replay", metavar="LOG", help="play this log instead of a simulated pack")
    parser.add_argument(
        "--speed",
        type=float,
        metavar="X",
        help="times real time, for bridge and lines (default: 1, or for a replay as fast as the reader takes it)",
    )
    options.add_layout(parser)


def run(args: argparse.Namespace) -> None:
    timed = args.protocol == "bridge" or (
        args.protocol == "lines" and "time" in (args.dialect or "time").lower()
    )
    if not timed and args.speed not in (None, 1):
        args.usage_error(f"{args.protocol} carries no time, so it plays in real time only; use bridge")
    speed = 1.0 if args.speed is None and (not timed or args.replay is None) else args.speed
    if args.replay is None:
        samples = live_samples()
        pack = f"--rated-ah {LIVE_PACK.rated_ah:g} --chemistry {LIVE_PACK.chemistry}"
    else:
        samples = _opened(args.replay, options.layout_from(args))
        pack = "--rated-ah AH --chemistry NAME"
    device = SimulatedDevice(
        args.protocol,
        samples,
        speed=speed,
        address=args.address,
        dialect=args.dialect,
        active=args.active,
        counter=args.counter,
        rated_ah=None if args.replay else LIVE_PACK.rated_ah,
    )
    pack = "--active " * args.active + pack
    addresses = () if args.address is None else (args.address,)
    with connection.stop_on_signal() as stop, device:
        print(device.port, flush=True)
        print(
            f"Simulating until {'the log ends' if args.replay else 'Ctrl-C'}. In another terminal, try:\n"
            f"  edgesoh monitor {device_flags(device.port, args.protocol, addresses, args.dialect)} {pack}",
            file=sys.stderr,
        )
        while device.running and not stop.is_set():
            time.sleep(0.1)


def _opened(path: str, layout: Layout) -> Iterator[Samples]:
    """The log's samples. A file that is no log is refused now, before a port is printed."""
    batches = read_log(path, layout=layout)
    return chain([next(batches)], batches)
