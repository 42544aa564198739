"""Print one pack's logs, in any supported form, as one Battery Data Format CSV table."""

import argparse
import gzip
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from edgesoh.cli import options
from edgesoh.errors import LogError
from edgesoh.files import replace_whole
from edgesoh.logs import read_log
from edgesoh.logs.bdf import bdf_text
from edgesoh.logs.log import files_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help=options.LOGS_HELP)
    parser.add_argument(
        "--out", metavar="FILE", help="write here instead of printing; gzipped if it ends in .gz"
    )
    options.add_layout(parser)


def run(args: argparse.Namespace) -> None:
    text = bdf_text(read_log(*args.logs, layout=options.layout_from(args)))
    if args.out is None:
        sys.stdout.writelines(text)
    else:
        _write(args.out, text, [Path(file) for log in args.logs for file in files_in(log)])


def _write(out: str, text: Iterator[str], sources: list[Path]) -> None:
    target = Path(os.path.realpath(out))
    try:
        if target.exists() and not target.is_file():
            raise LogError(f"{out}: not an ordinary file; name a file such as pack.bdf.csv")
        if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
            raise LogError(f"{out}: the table would overwrite this input; choose another --out")
        pieces = (piece.encode() for piece in text)
        replace_whole(target, (gzip.compress(each, 6) for each in pieces) if out.endswith(".gz") else pieces)
    except OSError as error:
        raise LogError(f"{out}: cannot write the table ({error.strerror}); choose another --out") from None
