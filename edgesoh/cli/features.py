"""Print the features of each cycle in one pack's logs, as a CSV table for 'fuse'."""

import argparse
import json
import math

from edgesoh.cli import options
from edgesoh.health.fusion import cycle_features
from edgesoh.logs import read_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help=options.LOGS_HELP)
    options.add_pack(parser)
    options.add_json(parser)
    options.add_layout(parser)


def run(args: argparse.Namespace) -> None:
    log = read_log(*args.logs, layout=options.layout_from(args))
    table = cycle_features(log, options.pack_from(args))
    if not args.json:
        print(*table, sep=",")
    for row in zip(*table.values(), strict=True):
        texts = [_text(name, value) for name, value in zip(table, row, strict=True)]
        if args.json:
            print(
                json.dumps(
                    {name: json.loads(text or "null") for name, text in zip(table, texts, strict=True)}
                )
            )
        else:
            print(*texts, sep=",")


def _text(name: str, value: float) -> str:
    return "" if math.isnan(value) else f"{value:.{13 if name == 'time_s' else 7}g}"
