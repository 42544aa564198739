"""Rerun the papers' experiments, and print our figures beside the published ones."""

import argparse
import logging
import pkgutil
from importlib import import_module
from pathlib import Path

from bench.reference import NoReferenceError

PAPERS = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.name[0] != "_"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.papers", description=__doc__)
    parser.add_argument(
        "papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}; default: all"
    )
    chosen = parser.parse_args().papers or PAPERS
    if unknown := set(chosen) - set(PAPERS):
        parser.error(f"no paper called {unknown.pop()}; choose from {', '.join(PAPERS)}")
    logging.disable(logging.WARNING)
    for paper in chosen:
        try:
            import_module(f"bench.papers.{paper}").main()
        except NoReferenceError as missing:
            print(missing)
        print(flush=True)


main()
