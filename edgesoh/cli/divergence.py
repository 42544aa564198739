"""Measure how far each log of a repeating load has moved from a reference log, by symbolic dynamic filtering."""

import argparse
import json
import math

from edgesoh.cli.options import add_json, add_layout, layout_from
from edgesoh.errors import EdgesohError
from edgesoh.health.symbolic import SohLine, SymbolicReference
from edgesoh.logs import read_log

MOST_SOH = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", metavar="REFERENCE", help="a log of the pack when new")
    parser.add_argument("logs", nargs="+", metavar="LOG", help="a later log of the same load")
    parser.add_argument(
        "--alphabet", type=int, default=4, metavar="N", help="cells along each axis (default 4)"
    )
    parser.add_argument(
        "--partition",
        type=int,
        default=1,
        choices=(1, 2, 3, 4),
        help="cut first by 1 current (default), 2 voltage, 3 magnitude or 4 phase",
    )
    parser.add_argument("--depth", type=int, default=1, metavar="D", help="symbols in a state (default 1)")
    parser.add_argument(
        "--soh",
        metavar="LIST",
        help="known SoH of the reference and then of each log, to fit the line; blank if unknown: 1,0.95,,0.85",
    )
    add_json(parser)
    add_layout(parser)


def run(args: argparse.Namespace) -> None:
    known = [] if args.soh is None else _known(args.soh, 1 + len(args.logs))
    layout = layout_from(args)
    reference = SymbolicReference(
        read_log(args.reference, layout=layout),
        alphabet=args.alphabet,
        partition=args.partition,
        depth=args.depth,
    )
    divergences = [reference.divergence(read_log(log, layout=layout)) for log in args.logs]
    line = None
    if known:
        points = [(one, soh) for one, soh in zip([0.0, *divergences], known, strict=True) if soh is not None]
        line = SohLine.fit(*zip(*points, strict=True))

    if not args.json:
        print("divergence" + ("      SoH" if line else "") + "  log")
    for log, divergence in zip(args.logs, divergences, strict=True):
        if args.json:
            fitted = {"soh": round(line.soh(divergence), 5), **vars(line)} if line else {}
            print(json.dumps({"log": log, "divergence": round(divergence, 6), **fitted}))
        else:
            print(
                f"{divergence:10.4f}"
                + (f"  {100 * line.soh(divergence):5.1f} %" if line else "")
                + f"  {log}"
            )
    if line and not args.json:
        print(
            f"\nSoH = {line.intercept:.4f} {'-' if line.slope < 0 else '+'} {abs(line.slope):.4g} x divergence, "
            f"with R^2 {line.r_squared:.4f} on {len(points)} logs of known SoH."
        )


def _known(text: str, count: int) -> list[float | None]:
    known = [_soh(word) if word.strip() else None for word in text.split(",")]
    if len(known) != count:
        raise EdgesohError(
            f"--soh has {len(known)} entries for {count} files; give the reference's first, "
            "and leave an unknown one blank, as in 1,0.95,,0.85"
        )
    if len(set(known) - {None}) < 2:
        raise EdgesohError("--soh needs at least two different values to fit a line")
    return known


def _soh(word: str) -> float:
    try:
        soh = float(word)
    except ValueError:
        soh = math.nan
    if not 0 < soh <= MOST_SOH:
        raise EdgesohError(f"--soh holds {word!r}; each entry is a share such as 0.95, or blank")
    return soh
