"""Flags that several commands share."""

import argparse
from typing import TYPE_CHECKING

from edgesoh.pack import CHEMISTRIES, EOL_SOH, Pack

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model


def add_pack(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the pack")
    group.add_argument("--rated-ah", type=float, required=True, metavar="AH", help="rated capacity")
    group.add_argument("--chemistry", type=str.lower, required=True, choices=CHEMISTRIES)
    group.add_argument("--series", type=int, metavar="N", help="cells in series (inferred when unambiguous)")
    group.add_argument("--empty-v", type=float, metavar="V", help="one cell's cut-off (default by chemistry)")
    group.add_argument(
        "--full-v", type=float, metavar="V", help="one cell's charge limit (default by chemistry)"
    )
    group.add_argument(
        "--reference-c",
        type=float,
        metavar="C",
        help="the rate at which capacity is meant (default: the first count's)",
    )
    group.add_argument("--ocv", metavar="FILE", help="one cell's rested voltage curve: columns soc,ocv_v")
    group.add_argument(
        "--eol-soh", type=float, default=EOL_SOH, metavar="SOH", help="end of life (default %(default)g)"
    )
    group.add_argument(
        "--alarm-soh", type=float, metavar="SOH", help="raise the alarm here (default: end of life)"
    )


def pack_from(args: argparse.Namespace) -> Pack:
    from edgesoh.logs import read_curve

    return Pack(
        args.rated_ah,
        args.chemistry,
        args.series,
        empty_v=args.empty_v,
        full_v=args.full_v,
        reference_c=args.reference_c,
        ocv=args.ocv and read_curve(args.ocv),
        eol_soh=args.eol_soh,
        alarm_soh=args.alarm_soh,
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", metavar="FILE", help="a .tflite file made by 'edgesoh train'")


def model_from(args: argparse.Namespace) -> "Model | None":
    if args.model is None:
        return None
    from edgesoh.health.lstm import load_model

    return load_model(args.model)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON Lines")
