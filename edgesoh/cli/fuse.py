"""Fuse one cell's per-cycle features into a state of health, trusting each feature where it is good."""

import argparse
import json
import math
from collections.abc import Iterator

from edgesoh.cli import options
from edgesoh.health.fusion import Fusion, fuse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table", metavar="TABLE", help="CSV with cycle[,soh],feature...; see 'edgesoh features'"
    )
    parser.add_argument(
        "--train",
        nargs="+",
        action="extend",
        default=[],
        metavar="TABLE",
        help="similar cells with a known soh, by which to choose features (default: weigh by monotonicity)",
    )
    parser.add_argument(
        "--segments", type=int, metavar="N", help="segments a feature (default: from its noise, up to 4)"
    )
    parser.add_argument("--weights", action="store_true", help="also show the features' weights and segments")
    options.add_json(parser)
    options.add_format(parser)


def run(args: argparse.Namespace) -> None:
    fusion = fuse(args.table, args.train, segments=args.segments, format=options.format_from(args))
    for line in (_records if args.json else _for_a_person)(fusion, args.weights):
        print(line)


def _records(fusion: Fusion, with_weights: bool) -> Iterator[str]:
    for row, (cycle, soh) in enumerate(zip(fusion.cycle.tolist(), fusion.soh.tolist(), strict=True)):
        record: dict[str, object] = {
            "cycle": int(cycle) if cycle.is_integer() else cycle,
            "soh": None if math.isnan(soh) else round(soh, 5),
        }
        if with_weights:
            record["weights"] = {name: round(float(each[row]), 5) for name, each in fusion.weights.items()}
            record["segments"] = {
                name: sum(start <= cycle for start in starts) for name, starts in fusion.segments.items()
            }
        yield json.dumps(record)


def _for_a_person(fusion: Fusion, with_weights: bool) -> Iterator[str]:
    yield f"{'cycle':>7}  {'SoH':>7}"
    for cycle, soh in zip(fusion.cycle, fusion.soh, strict=True):
        yield f"{cycle:7.10g}  {'unknown' if math.isnan(soh) else f'{100 * soh:5.1f} %'}"
    if with_weights:
        yield from ("", *_features(fusion))
    if fusion.rmse is not None:
        yield f"\nRMSE against the table's own soh, which was not used: {100 * fusion.rmse:.2f} points."


def _features(fusion: Fusion) -> Iterator[str]:
    width = max(map(len, ["feature", *fusion.weights]))
    yield f"{'feature':<{width}}  monotonicity  trendability  prognosability  mean weight from each segment's cycle"
    for name, weights in sorted(fusion.weights.items(), key=lambda item: -item[1].sum()):
        starts, alike = fusion.segments[name], fusion.prognosability[name]
        segments = ", ".join(
            f"{100 * weights[(fusion.cycle >= start) & (fusion.cycle < end)].mean():.0f} % from {start:.10g}"
            for start, end in zip(starts, [*starts[1:], math.inf], strict=True)
        )
        yield (
            f"{name:<{width}}  {fusion.monotonicity[name]:12.2f}  {fusion.trendability[name]:12.2f}  "
            f"{'-' if alike is None else f'{alike:.2f}':>14}  {segments}"
        )
