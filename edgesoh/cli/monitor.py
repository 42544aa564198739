"""Estimate one pack's state of health live from a serial port. Ctrl-C ends it, closing the open phase."""

import argparse
import sys
from collections.abc import Iterator

from edgesoh.cli import connection, options
from edgesoh.cli.output import EstimatePrinter
from edgesoh.engine import Engine
from edgesoh.errors import PackError
from edgesoh.gateway.live import follow
from edgesoh.link import Reading, watch
from edgesoh.link.settings import INTERVAL_S


def add_arguments(parser: argparse.ArgumentParser) -> None:
    connection.add_device(parser)
    options.add_pack(parser)
    options.add_model(parser)
    parser.add_argument(
        "--interval",
        type=float,
        default=INTERVAL_S,
        metavar="S",
        help="time between polls (default %(default)g); a device that sends unasked sets its own pace",
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    engine = Engine(options.pack_from(args), options.model_from(args))
    printer = EstimatePrinter(args.json)
    with connection.stop_on_signal() as stop:
        settings = connection.options_from(args)
        settings["interval_s"] = args.interval
        arrivals = watch(args.port, args.protocol, address=args.address, stop=stop, **settings)
        printer.show(follow(_announce(arrivals, args.port), engine))
    if engine.estimate is None and not stop.is_set():
        raise PackError(
            f"{args.port}: no reading was possible for this pack; check --series, --chemistry and --rated-ah"
        )
    printer.summarise(engine)


def _announce(arrivals: Iterator[list[Reading]], port: str) -> Iterator[list[Reading]]:
    """The first estimate may be a day away, so say that the link works, once the engine has a reading."""
    for readings in arrivals:
        yield readings
        if readings:
            print(
                f"edgesoh: {port}: reading {readings[0].voltage_v:g} V, {readings[0].current_a:g} A; "
                "an estimate comes with each piece of evidence, and at least daily",
                file=sys.stderr,
            )
            break
    yield from arrivals
