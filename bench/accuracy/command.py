"""Rerun the accuracy figures of the docs, and print them as Markdown."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from bench import reference
from edgesoh.errors import EdgesohError


class Experiment(NamedTuple):
    module: str  # has a `main` that prints the figures
    page: str
    about: str


EXPERIMENTS = {
    "counts": Experiment("bench.accuracy.counts", "accuracy.md", "whole cycles of real cells"),
    "slices": Experiment(
        "bench.accuracy.slices", "accuracy.md", "real cells that give only slices of charge"
    ),
    "solar": Experiment("bench.accuracy.solar", "accuracy.md", "simulated solar packs"),
    "duties": Experiment("bench.duties", "accuracy.md", "simulated cells by chemistry and depth"),
    "records": Experiment("bench.accuracy.records", "accuracy.md", "hard real records"),
    "cells": Experiment("bench.cells", "cells.md", "simulated packs with an odd cell"),
    "learning": Experiment("bench.learning", "store.md", "simulated packs that learn from their store"),
    "forecast": Experiment("bench.forecast", "forecast.md", "remaining life of real cells"),
    "lstm": Experiment("bench.papers.lstm", "lstm.md", "the published LSTM protocol on real cells"),
    "fusion": Experiment("bench.papers.fusion", "fusion.md", "segment fusion, simulated and real"),
    "particles": Experiment("bench.papers.particles", "particles.md", "the particle filter on real cells"),
    "trends": Experiment("bench.papers.trends", "predictors.md", "Holt and ARIMA on real cells"),
    "symbolic": Experiment("bench.papers.symbolic", "symbolic.md", "symbolic filtering, simulated and real"),
    "symbolic-source": Experiment("bench.symbolic", "symbolic.md", "that source in the engine, simulated"),
}


def main(argv: Sequence[str] | None = None, package: str = "bench.accuracy", under: str = "") -> int:
    """The command `python -m package`, which offers the experiments whose modules begin with `under`."""
    offered = {name: each for name, each in EXPERIMENTS.items() if each.module.startswith(under)}
    parser = argparse.ArgumentParser(
        prog=f"python -m {package}",
        description=__doc__,
        epilog="experiments:\n" + "\n".join(f"  {name:17}{each.about}" for name, each in offered.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="an experiment; default: all")
    parser.add_argument(
        "--data", metavar="FOLDER", help=f"the public data of docs/data.md; default: ${reference.VARIABLE}"
    )
    args = parser.parse_args(argv)
    if unknown := [name for name in args.names if name not in offered]:
        parser.error(f"no experiment called {unknown[0]}; choose from {', '.join(offered)}")
    if args.data:
        os.environ[reference.VARIABLE] = str(Path(args.data).expanduser())
    if (given := os.environ.get(reference.VARIABLE)) and not Path(given).is_dir():
        parser.error(f"{given} is not a folder; check {'--data' if args.data else reference.VARIABLE}")

    logging.disable(logging.WARNING)
    try:
        return int(not all([_run(name) for name in args.names or offered]))  # noqa: C419 (run them all)
    finally:
        logging.disable(logging.NOTSET)


def _run(name: str) -> bool:
    """Whether it found no fault in the data. Missing data are no fault."""
    module, page, about = EXPERIMENTS[name]
    print(f"# {name}: {about} (docs/{page})\n", flush=True)
    try:
        import_module(module).main()
    except reference.NoReferenceError as missing:
        print(f"\n{missing}")
    except (EdgesohError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return False
    finally:
        print(flush=True)
    return True
