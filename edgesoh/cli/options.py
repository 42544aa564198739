"""Flags that several commands share."""

import argparse
from dataclasses import fields
from typing import TYPE_CHECKING

from edgesoh.pack import CHEMISTRIES, EOL_SOH, Pack

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model
    from edgesoh.logs import Layout
    from edgesoh.logs.format import Format

LOGS_HELP = "one pack's logs or cycler exports, or a folder of them, in any order"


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
        help="the rate at which capacity is meant (default: a model's, or else the first count's)",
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
    from edgesoh.logs.format import DETECT, read_beside

    format = format_from(args) if "decimal" in args else DETECT
    return Pack(
        args.rated_ah,
        args.chemistry,
        args.series,
        empty_v=args.empty_v,
        full_v=args.full_v,
        reference_c=args.reference_c,
        ocv=args.ocv and read_beside(read_curve, args.ocv, format),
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


def add_format(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how a file is written (default: found from the file)")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1252")
    group.add_argument("--delimiter", metavar="MARK", help="between fields: such as ';', tab or space")
    group.add_argument("--decimal", metavar="MARK", help="'.' or ','")
    group.add_argument("--date-order", type=str.lower, choices=("dmy", "mdy"), help="day or month first")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an xlsx workbook")


def format_from(args: argparse.Namespace) -> "Format":
    from edgesoh.logs.format import Format

    return Format(**{field.name: getattr(args, field.name) for field in fields(Format)})


def add_layout(parser: argparse.ArgumentParser) -> None:
    from edgesoh.logs.layout import CHOICES

    group = parser.add_argument_group("a log's columns (default: found from its header)")
    for role in ("time", "current", "voltage", "temperature"):
        group.add_argument(f"--{role}-column", metavar="NAME")
    group.add_argument(
        "--cell-columns",
        type=lambda names: tuple(names.split(",")),
        default=(),
        metavar="LIST",
        help="the cell voltages, as in c1,c2,c3 or 'cell*'",
    )
    for role in ("time", "current", "voltage", "temperature", "cell"):
        group.add_argument(f"--{role}-unit", choices=CHOICES[f"{role}_unit"])
    group.add_argument("--invert-current", action="store_true", help="the log has discharge positive")
    group.add_argument("--direction-column", metavar="NAME", help="says C or D for a current without a sign")
    group.add_argument(
        "--current-sign",
        choices=CHOICES["current_sign"],
        help="all the current is a charge, or a discharge, or is signed as it stands",
    )
    group.add_argument(
        "--end-to-end",
        action="store_true",
        help="take the files in the order given, whatever their clocks say",
    )
    add_format(parser)


def layout_from(args: argparse.Namespace) -> "Layout":
    from edgesoh.logs import Layout

    return Layout(**{field.name: getattr(args, field.name) for field in fields(Layout)})
