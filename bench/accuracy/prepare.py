"""Turn a publisher's files into one set of the folder of data. See docs/data.md."""

import argparse
import gzip
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench import reference
from bench.accuracy import originals
from edgesoh.errors import EdgesohError
from edgesoh.samples import TIME, Floats

READERS = {"nasa": originals.nasa, "calce": originals.calce, "xjtu": originals.xjtu}
_LABEL_COLUMNS = ("cycle", "capacity_ah", "re_ohm", "rct_ohm")
# Decimal places, as in the files behind the docs' figures.
_LOG_PLACES, _LABEL_PLACES = (2, 4, 4, 2, 0), (0, 5, 6, 6)


def _text(names: Sequence[str], places: Sequence[int], rows: Floats) -> bytes:
    def line(row: list[float]) -> str:
        return ",".join("" if math.isnan(x) else f"{x:.{n}f}" for x, n in zip(row, places, strict=False))

    return "\n".join([",".join(names[: rows.shape[1]]), *map(line, rows.tolist()), ""]).encode()


def _apart(time_s: Floats) -> Floats:
    """Rounded to hundredths, and moved on where two would then be the same."""
    count = np.arange(len(time_s))
    return np.asarray((np.maximum.accumulate(np.round(100 * time_s) - count) + count) / 100)


def write(cell: originals.Cell, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if cell.log is not None:
        rows = np.column_stack([_apart(cell.log[:, TIME]), cell.log[:, TIME + 1 :]])
        text = _text(reference.LOG_COLUMNS, _LOG_PLACES, rows)
        (folder / f"{cell.name}.csv.gz").write_bytes(gzip.compress(text, compresslevel=6, mtime=0))
    (folder / f"{cell.name}.labels.csv").write_bytes(_text(_LABEL_COLUMNS, _LABEL_PLACES, cell.labels))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.accuracy.prepare", description=__doc__)
    parser.add_argument("publisher", choices=READERS)
    parser.add_argument("source", type=Path, help="the folder of the publisher's files")
    parser.add_argument("out", type=Path, help="the set's folder, such as data/nasa")
    parser.add_argument("cells", nargs="*", default=[], help="the cells to keep; default: all")
    args = parser.parse_args(argv)
    wanted = set(args.cells)
    try:
        for cell in READERS[args.publisher](args.source):
            if cell.name in wanted or not args.cells:
                write(cell, args.out)
                wanted.discard(cell.name)
                print(f"{cell.name}: {len(cell.labels)} cycles")
    except (EdgesohError, OSError) as error:
        raise SystemExit(str(error)) from None
    if wanted:
        raise SystemExit(f"{args.source}: no cell called {', '.join(sorted(wanted))}")


if __name__ == "__main__":
    main()
