"""The command line. Each command is a module here with `add_arguments(parser)` and `run(args)`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from edgesoh import __version__
from edgesoh.errors import EdgesohError

COMMANDS = {
    "demo": "watch a simulated pack's health being estimated over a serial line",
    "scan": "list serial ports, or find the protocol, speed and address on one",
    "read": "read one sample from a device",
    "monitor": "estimate a pack's health live from a serial port",
    "analyze": "estimate a pack's health from its logs",
    "train": "train a model on the logs of similar packs",
    "embed": "write a model, and a pack's partition, as a C header for firmware",
    "divergence": "measure how far logs of a repeating load have moved from a reference",
    "features": "make a table of per-cycle features from a log",
    "fuse": "fuse a table of per-cycle features into a state of health",
    "forecast": "forecast remaining life from a history of capacities",
    "convert": "turn any supported log into Battery Data Format CSV",
    "export": "print a store's estimates or samples as CSV",
    "simulate": "run a simulated device on a pseudo-terminal",
    "bench": "measure this machine's latency and memory, and how many packs it can serve",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command's module is imported, so that `--help` does not wait for numpy."""
    parser = argparse.ArgumentParser(
        prog="edgesoh",
        description="State of health of battery packs, from a serial link or a log.",
        epilog="Start with 'edgesoh demo'. 'edgesoh COMMAND --help' describes a command.",
    )
    parser.add_argument("--version", action="version", version=f"edgesoh {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviated flags: a flag added later must not break a script.
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"edgesoh.cli.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run, usage_error=command.error)
    return parser


def _replace_closed_streams() -> None:
    """As after `>&-`. Taken in order, each gets its own descriptor back, which a port or a store would else get."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode, errors="backslashreplace"))  # noqa: PTH123, SIM115


def main(argv: Sequence[str] | None = None) -> int:
    _replace_closed_streams()
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices here are small: BLAS threads would only cost memory and time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    args = build_parser(words[0] if words else None).parse_args(words)
    import logging  # only now, as --help and --version have no use for it

    warnings = logging.StreamHandler(sys.stderr)
    warnings.setFormatter(logging.Formatter("edgesoh: %(message)s"))
    logging.getLogger("edgesoh").addHandler(warnings)
    try:
        args.run(args)
        sys.stdout.flush()
    except EdgesohError as error:
        print(f"edgesoh: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # The reader has left, as `head` does. Keep Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    finally:
        logging.getLogger("edgesoh").removeHandler(warnings)
    return 0
