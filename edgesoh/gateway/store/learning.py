"""Trains a model on one pack's own history. Labels are worked out afresh from counts and anchors alone."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.gateway.store.labels import Fade, fit_fade
from edgesoh.health.lstm import Model
from edgesoh.health.lstm.cycle_training import LEAST_EXAMPLES
from edgesoh.health.lstm.window_training import train_window
from edgesoh.life.forecast import FEWEST_POINTS
from edgesoh.pack import Pack
from edgesoh.samples import Samples
from edgesoh.training import Progress, check_seed, label_stretches, life_of, read_history

_FEWEST_OFFERS = 8
_MOST_SIGMA = 0.08  # of the labels
_LEAST_LOSS = 0.02
_SURE = 2.0  # standard deviations by which the loss must stand out
# The tracker takes a model's biases for up to four separate unknowns, apart from those of the anchors. In truth
# all share the labels' error, so each is given this many times that error, lest it seem to average away.
_SHARED_ERROR = 3.0
_BETTER_LABELS = "now and then charge it full, discharge it as deeply as you can, and let it rest an hour"


class Learnt(NamedTuple):
    model: Model
    counts: int
    anchors: int
    label_error: float  # a standard deviation, in points of SoH


def learn(samples: Iterable[Samples], pack: Pack, name: str, seed: int, progress: Progress | None) -> Learnt:
    check_seed(seed)
    tell = progress or (lambda _stage, _done: None)
    tell("reading", 0.0)
    history = read_history(samples, name, pack, "window", with_anchors=True)
    tell("reading", 1.0)
    pack = replace(pack, reference_c=history.reference_c)
    counts = sum(source == "count" for _, source, _ in history.offers)
    anchors = len(history.offers) - counts
    if counts + anchors < _FEWEST_OFFERS:
        raise ModelError(
            f"{name}: too few labels to train on: the stored samples give {counts} from counts and {anchors} "
            f"from anchors, and {_FEWEST_OFFERS} are needed; {_BETTER_LABELS}"
        )
    time_s = np.array([time_s for time_s, _, _ in history.offers])
    ages = np.interp(time_s, *np.transpose(history.ages))
    fade = fit_fade(ages, [offer for _, _, offer in history.offers], pack.rated_ah)
    _require_signal(fade, name)

    labels = time_s, fade.soh * pack.rated_ah
    examples = label_stretches(history.stretches, *labels, pack)
    charges = sum(stretch.direction == "charge" for stretch, _ in examples)
    if max(charges, len(examples) - charges) < LEAST_EXAMPLES:
        raise ModelError(
            f"{name}: too little to train on: the model reads charges or discharges at a steady current, and needs "
            f"{LEAST_EXAMPLES} of one kind, but the labels cover {charges} and {len(examples) - charges}; "
            "wait for more, or charge at a constant current"
        )
    network, feed, report = train_window([examples], seed, partial(tell, "training"))

    shared = _SHARED_ERROR * fade.sigma / float(fade.soh.mean())
    directions = {
        direction: replace(known, level=math.hypot(known.level, shared))
        for direction, known in feed.directions.items()
    }
    points = 100 * fade.sigma
    report = replace(
        report,
        quantised_rmse=math.hypot(report.quantised_rmse, points),
        float_rmse=math.hypot(report.float_rmse, points),
        linear_rmse=math.hypot(report.linear_rmse, points),
    )
    life = life_of(history.ages, *labels, pack)
    sections = {"window": replace(feed, directions=directions), "report": report}
    model = Model._build(network, pack, "window", sections, [life] if life.shape[1] >= FEWEST_POINTS else [])
    return Learnt(model, counts, anchors, points)


def _require_signal(fade: Fade, name: str) -> None:
    """A model of labels that are vague, or that vary only by their noise, would add nothing."""
    if fade.sigma > _MOST_SIGMA:
        raise ModelError(
            f"{name}: the labels are too vague to train on: their error is {100 * fade.sigma:.1f} points of SoH, "
            f"and {100 * _MOST_SIGMA:g} is the most; {_BETTER_LABELS}"
        )
    if fade.lost < (least := max(_LEAST_LOSS, _SURE * fade.lost_sigma)):
        raise ModelError(
            f"{name}: too little wear to train on: over the stored samples SoH changes by {-100 * fade.lost:+.1f} "
            f"points, and with these labels it must fall by {100 * least:.1f}; wait for more wear (a higher "
            f"cap keeps more of it); for surer labels, {_BETTER_LABELS}"
        )
