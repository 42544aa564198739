"""Train a model on the logs of similar packs, one log a pack, or on a stored pack's own history."""

import argparse
import json
import os
from dataclasses import asdict
from pathlib import Path

from edgesoh.cli import options
from edgesoh.cli.progress import ProgressBar
from edgesoh.errors import ModelError
from edgesoh.health.lstm.model import INPUTS, Model, Report
from edgesoh.logs import read_labels, read_log
from edgesoh.logs.format import Format
from edgesoh.logs.log import files_in
from edgesoh.training import train, warn_of_own_estimates

_WITH_A_STORE = ("store", "pack", "out", "seed", "json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", nargs="*", metavar="LOG", help="one log, or one folder of logs, for each pack"
    )
    parser.add_argument("--store", metavar="DIR", help="train on a pack in this store, instead of on logs")
    parser.add_argument("--pack", metavar="NAME", help="which pack of the store, if it has several")
    options.add_pack(parser)
    for action in parser._actions:
        action.required = False  # a store describes its packs itself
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
    if args.store is None:
        _from_logs(args)
    else:
        _from_store(args)


def _from_store(args: argparse.Namespace) -> None:
    from edgesoh.gateway.store import StoredPacks

    plain = argparse.ArgumentParser()
    add_arguments(plain)
    for name, usual in vars(plain.parse_args(["--out", ""])).items():
        if name not in _WITH_A_STORE and getattr(args, name) != usual:
            flag = "LOG" if name == "logs" else "--" + name.replace("_", "-")
            args.usage_error(
                f"{flag} does not go with --store, which holds the pack and its samples; "
                "to use it, train on what 'edgesoh export --samples' prints"
            )
    with StoredPacks(args.store) as stored, ProgressBar() as bar:
        _check_destination(args.out, [str(file) for file in Path(args.store).glob("store.sqlite*")])
        model, counts, anchors, error = stored._learn(args.pack, args.seed, bar)
    _finish(
        model,
        args,
        {"counts": counts, "anchors": anchors, "label_error": error},
        f"These include the labels' own error, {error:.3f}. "
        f"The labels are a smooth curve through {counts} counts and {anchors} pairs of anchors.",
    )


def _from_logs(args: argparse.Namespace) -> None:
    needed = {
        "LOG (or --store)": args.logs or None,
        "--rated-ah": args.rated_ah,
        "--chemistry": args.chemistry,
    }
    if missing := [flag for flag, given in needed.items() if given is None]:
        args.usage_error(f"the following arguments are required: {', '.join(missing)}")
    if args.pack is not None:
        args.usage_error("--pack names a pack in a store; give --store too")
    _check_destination(
        args.out, [*(file for log in args.logs for file in files_in(log)), *(args.labels or ())]
    )
    layout = options.layout_from(args)
    logs = [read_log(log, layout=layout) for log in args.logs]
    labels = args.labels
    if labels and (layout.date_order or layout.decimal):
        written = Format(decimal=layout.decimal, date_order=layout.date_order)
        for path in labels:
            warn_of_own_estimates(path)
        labels = [read_labels(path, format=written) for path in labels]
    pack = options.pack_from(args)
    with ProgressBar() as bar:
        model = train(
            logs, pack, inputs=args.inputs, labels=labels, seed=args.seed, progress=bar, format=layout
        )
    _finish(model, args, {})


def _finish(model: Model, args: argparse.Namespace, figures: dict[str, float], *remarks: str) -> None:
    model.save(args.out)
    if args.json:
        print(json.dumps({"model": args.out, "inputs": model.inputs, **asdict(model.report), **figures}))
    else:
        print(_describe(model.inputs, model.report), *remarks, f"Wrote {args.out}", sep="\n\n")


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
