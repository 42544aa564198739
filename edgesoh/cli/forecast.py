"""Forecast how many cycles remain until a pack's capacity falls to its end of life."""

import argparse
import json
from collections.abc import Iterator

from edgesoh.cli import options
from edgesoh.life.forecast import Forecast, forecast
from edgesoh.life.methods import DEFAULT, METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "histories", nargs="+", metavar="HISTORY", help="CSV with cycle,capacity_ah; one a pack"
    )
    parser.add_argument("--eol-ah", type=float, required=True, metavar="AH", help="capacity at end of life")
    parser.add_argument(
        "--like",
        nargs="+",
        action="extend",
        default=[],
        metavar="HISTORY",
        help="similar packs that are further on in life",
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        default=DEFAULT,
        metavar="NAME",
        help=f"one of {', '.join(METHODS)} (default: {DEFAULT})",
    )
    parser.add_argument("--order", type=_order, metavar="P,D,Q", help="for --method arima (default: 1,2,1)")
    options.add_json(parser)
    options.add_format(parser)


def _order(text: str) -> tuple[int, int, int]:
    try:
        p, d, q = map(int, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not three whole numbers, such as 1,2,1") from None
    return p, d, q


def run(args: argparse.Namespace) -> None:
    format = options.format_from(args)
    for path in args.histories:
        found = forecast(
            path, args.eol_ah, like=args.like, method=args.method, order=args.order, format=format
        )
        if args.json:
            print(json.dumps({"history": path} | found.to_dict()))
        else:
            print(*_for_a_person(path, found, args.eol_ah), sep="\n  ")


def _for_a_person(path: str, found: Forecast, eol_ah: float) -> Iterator[str]:
    yield f"{path}: {found.capacity_ah:#.4g} Ah at cycle {found.last_cycle:.10g}."
    if found.rul_cycles is None:
        yield f"Remaining life is unknown: {found.reason}."
        if found.rul_low is not None:
            yield f"It should last at least {found.rul_low:.0f} more cycles (95 % sure)."
    elif found.reason is not None:
        yield f"No life remains: {found.reason}."
    else:
        end = found.last_cycle + found.rul_cycles
        yield f"Remaining life is about {found.rul_cycles:.0f} cycles: it reaches {eol_ah:g} Ah near cycle {end:.0f}."
        high = "cycles or more" if found.rul_high is None else f"to {found.rul_high:.0f} cycles"
        yield f"90 % interval: {found.rul_low:.0f} {high}."
