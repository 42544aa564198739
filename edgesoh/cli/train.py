"""Train a model on the logs of similar packs, one log a pack, and write it as one .tflite file."""

import argparse
import json
import os
from dataclasses import asdict
from pathlib import Path

from edgesoh.cli import options
from edgesoh.cli.progress import ProgressBar
from edgesoh.errors import ModelError
from edgesoh.health.lstm.model import INPUTS, Report
from edgesoh.logs import read_labels, read_log
from edgesoh.logs.format import Format
from edgesoh.logs.log import files_in
from edgesoh.training import train


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", nargs="+", metavar="LOG", help="one log, or one folder of logs, for each pack"
    )
    options.add_pack(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help="the .tflite file to write")
    parser.add_argument(
        "--inputs",
        default="window",
        choices=INPUTS,
        help="window (default): any steady stretch of a charge or discharge; cycle: whole discharges",
    )
    parser.add_argument(
        "--labels",
        action="append",
        metavar="FILE",
        help="a time_s,capacity_ah file, once for each log in the same order (default: the logs' own counts)",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the training (default 0)")
    options.add_json(parser)
    options.add_layout(parser)


def run(args: argparse.Namespace) -> None:
    _check_destination(
        args.out, [*(file for log in args.logs for file in files_in(log)), *(args.labels or ())]
    )
    layout = options.layout_from(args)
    logs = [read_log(log, layout=layout) for log in args.logs]
    labels = args.labels
    if labels and (layout.date_order or layout.decimal):
        written = Format(decimal=layout.decimal, date_order=layout.date_order)
        labels = [read_labels(path, format=written) for path in labels]
    pack = options.pack_from(args)
    with ProgressBar() as bar:
        model = train(
            logs, pack, inputs=args.inputs, labels=labels, seed=args.seed, progress=bar, format=layout
        )
    model.save(args.out)
    if args.json:
        print(json.dumps({"model": args.out, "inputs": model.inputs, **asdict(model.report)}))
    else:
        print(_describe(model.inputs, model.report), f"Wrote {args.out}", sep="\n\n")


def _check_destination(out: str, sources: list[str]) -> None:
    """Fail before the work, not after it."""
    target = Path(out)
    try:
        if not target.parent.is_dir():
            raise ModelError(f"{out}: its folder does not exist; create it, or choose another --out")
        if target.exists() and not target.is_file():
            raise ModelError(f"{out}: not an ordinary file; name a file such as model.tflite")
        if not os.access(Path(os.path.realpath(out)).parent, os.W_OK):
            raise ModelError(f"{out}: its folder cannot be written to; choose another --out")
        if target.exists() and any(Path(source).exists() and target.samefile(source) for source in sources):
            raise ModelError(f"{out}: the model would overwrite this input; choose another --out")
    except OSError as error:
        raise ModelError(f"{error.filename}: {error.strerror}; check the path") from None


def _describe(inputs: str, report: Report) -> str:
    span = f"SoH {report.soh_low:.1%} to {report.soh_high:.1%}"
    if inputs == "window":
        opening = [f"Trained on {report.examples} steady charges and discharges, {span}."]
        held = f"{report.held_out} random windows of held-out data"
    else:
        opening = [
            f"Trained on {report.examples} discharges, {span}.",
            "",
            "Chosen features, and their correlation with SoH:",
            *(f"  {name:<20}{correlation:+.3f}" for name, correlation in report.features.items()),
        ]
        held = f"the {report.held_out} most worn discharges"
    return "\n".join(
        [
            *opening,
            "",
            f"RMSE in points of SoH on {held}, trained without them:",
            f"  quantised LSTM      {report.quantised_rmse:.3f}",
            f"  float LSTM          {report.float_rmse:.3f}",
            f"  linear path alone   {report.linear_rmse:.3f}",
        ]
    )
