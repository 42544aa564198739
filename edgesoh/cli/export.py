"""Print a store's estimates, or one pack's samples, as CSV. The service may be running."""

import argparse
import sys

from edgesoh.gateway.store import StoredPacks
from edgesoh.gateway.store.tables import estimates_text, samples_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--store", required=True, metavar="DIR", help="the store's folder")
    parser.add_argument(
        "--samples", action="store_true", help="print one pack's samples, as a log for analyze and train"
    )
    parser.add_argument(
        "--pack", metavar="NAME", help="only this pack (--samples needs it if there are several)"
    )


def run(args: argparse.Namespace) -> None:
    with StoredPacks(args.store) as stored:
        if args.samples:
            sys.stdout.writelines(samples_text(stored, args.pack))
        else:
            sys.stdout.writelines(
                estimates_text(stored, stored.names() if args.pack is None else [args.pack])
            )
