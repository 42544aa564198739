"""Train on simulated packs, then monitor another through a pseudo-terminal, with the truth beside it."""

import argparse
import json
import sys
from typing import TextIO

from edgesoh.cli import options
from edgesoh.cli.progress import ProgressBar
from edgesoh.engine import Engine
from edgesoh.estimate import Estimate
from edgesoh.gateway import monitor
from edgesoh.simulate import demo
from edgesoh.simulate.terminal import SimulatedDevice

_PROTOCOL = "bridge"
_WATCHABLE_SPEED = 40_000.0  # about two cycles a second
_BAR_WIDTH = 20
_HEADER = "cycle    count     LSTM   estimate  90 % interval    truth  health"
_NEXT = """
Try next:
  edgesoh simulate --protocol jbd           a simulated BMS to practise on; prints its port
  edgesoh read --port PORT --protocol jbd   one sample, from that port or from your own BMS
  edgesoh monitor --port PORT --protocol jbd --rated-ah 20 --chemistry lfp
  edgesoh analyze LOG.csv --rated-ah 20 --chemistry lfp --series 4"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    story = sys.stderr if args.json else sys.stdout
    pack = demo.PACK
    _tell(
        story,
        f"Everything here is simulated: {pack.rated_ah:g} Ah {pack.chemistry.upper()} packs of {pack.series} "
        "cells, which wear far faster than real ones.\n\n"
        f"1. Training a quantised LSTM on {demo.TRAINING_PACKS} packs, {demo.TRAINING_CYCLES} cycles each.",
    )
    with ProgressBar() as bar:
        model = demo.train_model(bar)

    simulated, samples = demo.watched_pack()
    speed = _WATCHABLE_SPEED if sys.stdout.isatty() and not args.json else None
    seen: list[tuple[Estimate, float]] = []
    with SimulatedDevice(_PROTOCOL, samples, speed=speed) as device:
        _tell(
            story,
            f"2. Monitoring another pack on {device.port}, a serial line with the {_PROTOCOL} protocol.\n"
            "   The estimate draws on counted charge and on the LSTM. It never sees the truth.\n",
        )
        if not args.json:
            print(_HEADER)
        for estimate in monitor(device.port, _PROTOCOL, Engine(pack, model)):
            true_soh = simulated.soh_at(estimate.time_s)
            seen.append((estimate, true_soh))
            record = {**estimate.to_dict(), "true_soh": round(true_soh, 5), "simulated": True}
            print(json.dumps(record) if args.json else _row(len(seen), estimate, true_soh), flush=True)
    _tell(story, _verdict(seen) + "\n" + _NEXT)


def _tell(story: TextIO, text: str) -> None:
    print(text, file=story, flush=True)


def _row(cycle: int, estimate: Estimate, true_soh: float) -> str:
    soh, low, high = _figures(estimate)
    count, lstm = (
        f"{100 * estimate.sources[name] / demo.PACK.rated_ah:5.1f} %" if name in estimate.sources else "-"
        for name in ("count", "lstm")
    )
    interval = f"{100 * low:.1f} to {100 * high:.1f}"
    return (
        f"{cycle:5}  {count:>7}  {lstm:>7}    {100 * soh:5.1f} %  {interval:>13}  {100 * true_soh:5.1f} %  "
        f"{'#' * round(soh * _BAR_WIDTH):.<{_BAR_WIDTH}}"
    )


def _verdict(seen: list[tuple[Estimate, float]]) -> str:
    figures = [(*_figures(estimate), truth) for estimate, truth in seen]
    worst = max(abs(soh - truth) for soh, _, _, truth in figures)
    inside = sum(low <= truth <= high for _, low, high, truth in figures)
    return (
        f"\nThe largest error was {100 * worst:.2f} points of state of health, "
        f"and {inside} of {len(seen)} intervals held the truth."
    )


def _figures(estimate: Estimate) -> tuple[float, float, float]:
    # The first discharge ends within a day, so no estimate comes before there is evidence.
    assert estimate.soh is not None and estimate.soh_low is not None and estimate.soh_high is not None
    return estimate.soh, estimate.soh_low, estimate.soh_high
