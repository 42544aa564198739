"""Estimate one pack's state of health from its logs, just as 'monitor' would have done live."""

import argparse

from edgesoh.cli import options
from edgesoh.cli.output import EstimatePrinter
from edgesoh.engine import Engine
from edgesoh.errors import LogError
from edgesoh.logs import read_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help=options.LOGS_HELP)
    options.add_pack(parser)
    options.add_model(parser)
    options.add_json(parser)
    options.add_layout(parser)


def run(args: argparse.Namespace) -> None:
    engine = Engine(options.pack_from(args), options.model_from(args))
    printer = EstimatePrinter(args.json)
    printer.show(engine.run(read_log(*args.logs, layout=options.layout_from(args))))
    if engine.estimate is None:
        raise LogError(
            f"{args.logs[0]}: no sample is possible for this pack; check --series, --chemistry and --rated-ah, "
            "and that the log is in volts and amperes (or give --voltage-unit and --current-unit)"
        )
    printer.summarise(engine)
