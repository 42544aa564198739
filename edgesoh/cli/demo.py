"""Train on simulated packs, then monitor another through a pseudo-terminal, with the truth beside it."""

import argparse
import json
import logging
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path
from typing import TextIO

from edgesoh.cli import options
from edgesoh.cli.output import format_time
from edgesoh.cli.progress import ProgressBar
from edgesoh.engine import Engine
from edgesoh.errors import LogError
from edgesoh.estimate import Estimate
from edgesoh.gateway import monitor
from edgesoh.report.file import ReportFile
from edgesoh.simulate import demo
from edgesoh.simulate.terminal import SimulatedDevice

log = logging.getLogger(__name__)

_REPORT = "edgesoh-demo.html"
_REMARK = "Everything here is simulated, and this pack wears far faster than a real one."
_PROTOCOL = "bridge"
_WATCHABLE_SPEED = 40_000.0  # about a cycle a second
_BAR_WIDTH = 15
_HEADER = "time          anchors     LSTM   estimate  90 % interval    truth  health"
_NEXT = """\
  edgesoh simulate --protocol jbd           a simulated BMS to practise on; prints its port
  edgesoh read --port PORT --protocol jbd   one sample, from that port or from your own BMS
  edgesoh monitor --port PORT --protocol jbd --rated-ah 20 --chemistry lfp
  edgesoh analyze LOG.csv --rated-ah 20 --chemistry lfp --series 4"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)
    parser.add_argument(
        "--report", metavar="FILE", help=f"where to write the status page (default {_REPORT})"
    )


def run(args: argparse.Namespace) -> None:
    story = sys.stderr if args.json else sys.stdout
    report = _usual_report() if args.report is None else ReportFile(args.report)
    pack = demo.PACK
    _tell(
        story,
        f"Everything here is simulated: {pack.rated_ah:g} Ah {pack.chemistry.upper()} packs of {pack.series} "
        "cells, which wear far faster than real ones.\n\n"
        f"1. Training a quantised LSTM on {demo.TRAINING_PACKS} packs whose capacity is counted now and then.",
    )
    with ProgressBar() as bar:
        model = demo.train_model(bar)

    simulated, samples = demo.watched_pack()
    speed = _WATCHABLE_SPEED if sys.stdout.isatty() and not args.json else None
    seen: list[tuple[Estimate, float]] = []
    engine = Engine(pack, model)
    with SimulatedDevice(_PROTOCOL, samples, speed=speed) as device:
        _tell(
            story,
            f"2. Monitoring another pack on {device.port}, a serial line with the {_PROTOCOL} protocol.\n"
            "   This one is never emptied. The estimate draws on the charge counted between known states\n"
            "   (anchors) and on the LSTM, which reads partial curves. It never sees the truth.\n",
        )
        if not args.json:
            print(_HEADER)
        for estimate in monitor(device.port, _PROTOCOL, engine):
            true_soh = simulated.soh_at(estimate.time_s)
            seen.append((estimate, true_soh))
            record = {**estimate.to_dict(), "true_soh": round(true_soh, 5), "simulated": True}
            print(json.dumps(record) if args.json else _row(estimate, true_soh), flush=True)
    _tell(story, _verdict(seen) + "\n\nTry next:\n" + _path_hint() + _NEXT)
    if report is not None:
        for estimate, _ in seen:
            report.add(estimate)
        report.write("Demo pack", engine, _REMARK)
        _tell(
            story,
            f"\nOpen this pack's status page in a browser: {Path(args.report or _REPORT).resolve().as_uri()}",
        )


def _path_hint() -> str:
    """After `make demo`, the command is in an environment that the shell does not know."""
    scripts = sysconfig.get_path("scripts")
    if shutil.which("edgesoh") or not shutil.which("edgesoh", path=scripts):
        return ""
    return f'  export PATH={shlex.quote(scripts)}:"$PATH"\n'


def _usual_report() -> ReportFile | None:
    """The demo is worth watching even from a folder that cannot be written."""
    try:
        return ReportFile(_REPORT)
    except LogError as error:
        log.warning("%s", error)
        return None


def _tell(story: TextIO, text: str) -> None:
    print(text, file=story, flush=True)


def _row(estimate: Estimate, true_soh: float) -> str:
    when = f"{format_time(estimate.time_s):<12}"
    if estimate.soh is None or estimate.soh_low is None or estimate.soh_high is None:
        return f"{when}  unknown: waiting for {estimate.needs}"
    anchors, lstm = (
        f"{100 * estimate.sources[name] / demo.PACK.rated_ah:5.1f} %" if name in estimate.sources else "-"
        for name in ("anchors", "lstm")
    )
    interval = f"{100 * estimate.soh_low:.1f} to {100 * estimate.soh_high:.1f}"
    return (
        f"{when}  {anchors:>7}  {lstm:>7}    {100 * estimate.soh:5.1f} %  {interval:>13}  "
        f"{100 * true_soh:5.1f} %  {'#' * round(estimate.soh * _BAR_WIDTH):.<{_BAR_WIDTH}}"
    )


def _verdict(seen: list[tuple[Estimate, float]]) -> str:
    figures = [
        (abs(each.soh - truth), each.soh_low <= truth <= each.soh_high)
        for each, truth in seen
        if each.soh is not None and each.soh_low is not None and each.soh_high is not None
    ]
    mean_error = sum(error for error, _ in figures) / len(figures)
    return (
        f"\nThe mean error was {100 * mean_error:.2f} points of state of health, "
        f"and {sum(inside for _, inside in figures)} of {len(figures)} intervals held the truth."
    )
