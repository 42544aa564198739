"""Print a model and its scaling as a C header for TFLite Micro, and with --store a pack's fitted partition too."""

import argparse
import sys

from edgesoh.header.api import DEFAULT_NAME, embed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file made by 'edgesoh train'")
    parser.add_argument(
        "--store", metavar="DIR", help="add a pack's partition from this store; the service may be running"
    )
    parser.add_argument("--pack", metavar="NAME", help="which pack, if the store has several")
    parser.add_argument("--out", metavar="FILE", help="write here instead of printing")
    parser.add_argument(
        "--name",
        default=DEFAULT_NAME,
        metavar="PREFIX",
        help="what each C name starts with (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    if args.pack is not None and args.store is None:
        args.usage_error("--pack needs --store")
    text = embed(args.model, store=args.store, pack=args.pack, name=args.name, out=args.out)
    if args.out is None:
        sys.stdout.write(text)
