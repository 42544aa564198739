"""Estimate one pack's state of health from its logs, just as 'monitor' would have done live."""

import argparse
import os
from collections.abc import Iterable
from contextlib import suppress

from edgesoh.cli import options
from edgesoh.cli.output import EstimatePrinter
from edgesoh.engine import Engine
from edgesoh.errors import LogError
from edgesoh.estimate import Estimate
from edgesoh.logs import read_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help=options.LOGS_HELP)
    options.add_pack(parser)
    options.add_model(parser)
    options.add_json(parser)
    parser.add_argument("--report", metavar="FILE", help="also write the status page, as one HTML file")
    options.add_layout(parser)


def run(args: argparse.Namespace) -> None:
    engine = Engine(options.pack_from(args), options.model_from(args))
    printer = EstimatePrinter(args.json)
    estimates = engine.run(read_log(*args.logs, layout=options.layout_from(args)))
    if args.report is None:
        printer.show(estimates)
    else:
        _show_and_report(args, engine, estimates, printer)
    if engine.estimate is None:
        raise LogError(
            f"{args.logs[0]}: no sample is possible for this pack; check --series, --chemistry and --rated-ah, "
            "and that the log is in volts and amperes (or give --voltage-unit and --current-unit)"
        )
    printer.summarise(engine)
    if args.report is not None and not args.json:
        print(f"\nThe report is in {os.fsencode(args.report).decode(errors='replace')}")


def _show_and_report(
    args: argparse.Namespace, engine: Engine, estimates: Iterable[Estimate], printer: EstimatePrinter
) -> None:
    from edgesoh.report.file import ReportFile, title_of

    report = ReportFile(args.report, args.logs)
    for estimate in estimates:
        report.add(estimate)
        with suppress(BrokenPipeError):  # the report is still wanted after `head` has left
            printer.show([estimate])
    if engine.estimate is not None:
        report.write(title_of(args.logs), engine)
