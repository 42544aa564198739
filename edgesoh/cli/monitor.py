"""Estimate state of health live from a serial port. Ctrl-C ends it, closing the open phase."""

import argparse
import logging
import sys
from collections.abc import Iterator

from edgesoh.cli import connection, options
from edgesoh.cli.output import EstimatePrinter, describe_claim
from edgesoh.engine import Engine
from edgesoh.errors import PackError
from edgesoh.gateway.live import follow
from edgesoh.link import Reading
from edgesoh.link.counters import LinkCounters
from edgesoh.link.settings import INTERVAL_S

log = logging.getLogger(__name__)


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
    pack, model = options.pack_from(args), options.model_from(args)
    session = connection.session_from(args, args.interval)
    several = len(args.address) > 1
    by_address: dict[int, Engine] = {address: Engine(pack, model) for address in args.address}
    fed = by_address if several else Engine(pack, model)
    engines = [(None, fed)] if isinstance(fed, Engine) else list(fed.items())
    printer = EstimatePrinter(args.json)
    with connection.stop_on_signal() as stop:
        arrivals = _announce(session.watch(stop), args.port, pack.rated_ah, several=several)
        printer.show(follow(arrivals, fed))
    if not stop.is_set() and all(engine.estimate is None for _, engine in engines):
        raise PackError(
            f"{args.port}: no reading was possible for this pack; check --series, --chemistry and --rated-ah"
        )
    _report_faults(args.port, session.bus.counters)
    for address, engine in engines:
        printer.summarise(engine, address)
        if engine.estimate is None:
            log.warning("%s: stopped before the first usable reading", _place(args.port, address))


def _announce(
    arrivals: Iterator[list[Reading]], port: str, rated_ah: float, *, several: bool
) -> Iterator[list[Reading]]:
    """The first estimate may be a day away, so say that the link works, once the engine has a reading."""
    announced: set[int | None] = set()
    for readings in arrivals:
        yield readings
        for reading in readings:
            if (address := reading.address if several else None) not in announced:
                announced.add(address)
                claim = reading.claimed_soh(rated_ah)
                print(
                    f"edgesoh: {_place(port, address)}: reading {reading.voltage_v:g} V, {reading.current_a:g} A; "
                    + (f"the BMS puts its health at {describe_claim(*claim)}; " if claim else "")
                    + "an estimate comes with each piece of evidence, and at least daily",
                    file=sys.stderr,
                )


def _place(port: str, address: int | None) -> str:
    return port if address is None else f"{port}, address {address}"


def _report_faults(port: str, counters: LinkCounters) -> None:
    faults = {
        "impossible readings dropped": counters.impossible,
        "requests unanswered": counters.unanswered,
        "port losses": counters.port_losses,
    }
    if any(faults.values()):
        listed = "; ".join(f"{fault}: {count}" for fault, count in faults.items() if count)
        log.warning("%s: good readings: %d; %s", port, counters.readings, listed)
