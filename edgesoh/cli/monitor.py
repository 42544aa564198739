"""Estimate state of health live from a serial port, or run the service for many packs with --config."""

import argparse
from collections.abc import Iterator

from edgesoh.cli import connection, options, watching
from edgesoh.cli.output import EstimatePrinter
from edgesoh.engine import Engine
from edgesoh.gateway.live import follow
from edgesoh.link import Reading
from edgesoh.link.settings import INTERVAL_S

ESSENTIAL = ("port", "protocol", "rated_ah", "chemistry")
WITH_CONFIG = ("config", "check", "json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s --port PORT --protocol NAME --rated-ah AH --chemistry NAME [--store DIR] [options]\n"
        "       %(prog)s --config FILE [--check] [--json]"
    )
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
    group = parser.add_argument_group("the service")
    group.add_argument("--store", metavar="DIR", help="keep estimates, samples and state here, and resume")
    group.add_argument("--config", metavar="FILE", help="a TOML file of packs, ports and outputs")
    group.add_argument("--check", action="store_true", help="check the file, and start nothing")
    for action in parser._actions:
        action.required = False  # unless there is no --config, which `run` sees to
    flags = {action.dest: action.default for action in parser._actions if action.dest != "help"}
    parser.set_defaults(unset=flags)


def run(args: argparse.Namespace) -> None:
    _check_usage(args)
    if args.config is None and args.store is None:
        _run_plain(args)
        return
    from edgesoh.cli import service

    (service.run_flags if args.config is None else service.run_config)(args)


def _check_usage(args: argparse.Namespace) -> None:
    def flags(names: list[str]) -> str:
        return ", ".join("--" + name.replace("_", "-") for name in names)

    if args.config is not None:
        given = [name for name, unset in args.unset.items() if getattr(args, name) != unset]
        if extra := [name for name in given if name not in WITH_CONFIG]:
            args.usage_error(f"with --config, the file says everything; leave out {flags(extra)}")
    elif args.check:
        args.usage_error("--check needs --config")
    elif missing := [name for name in ESSENTIAL if getattr(args, name) is None]:
        args.usage_error(f"the following arguments are required: {flags(missing)}")
    elif args.store == "":
        args.usage_error("--store needs the name of a folder")


def _run_plain(args: argparse.Namespace) -> None:
    pack, model = options.pack_from(args), options.model_from(args)
    session = connection.session_from(args, args.interval)
    several = len(args.address) > 1
    by_address: dict[int, Engine] = {address: Engine(pack, model) for address in args.address}
    fed = by_address if several else Engine(pack, model)
    engines: dict[int | None, Engine] = {None: fed} if isinstance(fed, Engine) else dict(fed.items())
    printer = EstimatePrinter(args.json)
    with connection.stop_on_signal() as stop:
        arrivals = _note_results(session.watch(stop), printer, several=several)
        arrivals = _announce(arrivals, args.port, pack.rated_ah, several=several)
        printer.show(follow(arrivals, fed))
    watching.conclude(args.port, engines, session.bus.counters, printer, stop, stored=False)


def _note_results(
    arrivals: Iterator[list[Reading]], printer: EstimatePrinter, *, several: bool
) -> Iterator[list[Reading]]:
    for readings in arrivals:
        for reading in readings:
            if reading.device:
                printer.devices[reading.address if several else None].note(reading)
        yield readings


def _announce(
    arrivals: Iterator[list[Reading]], port: str, rated_ah: float, *, several: bool
) -> Iterator[list[Reading]]:
    announced: set[int | None] = set()
    for readings in arrivals:
        yield readings
        for reading in readings:
            if (address := reading.address if several else None) not in announced:
                announced.add(address)
                watching.announce(watching.place(port, address), reading, rated_ah)
