import math

import numpy as np
import pytest

from edgesoh.errors import ModelError
from edgesoh.health.lstm.window_training import gaussian_loss, train_window

from support.windows import briefly, cell_v, run, stretch

SOHS = np.linspace(1.0, 0.8, 15)
CHARGES = [(stretch(run(soh, 0.05, 0.95)), math.log(soh)) for soh in SOHS]


def learn(*packs):
    with briefly(100):
        return train_window(packs, 0, lambda _done: None)


def test_strays_widen_no_range_and_the_usual_curve_is_the_cells():
    fast, discharge = stretch(run(0.9, 0.05, 0.95, rate_c=1.0, celsius=50.0)), stretch(run(0.9, 0.9, 0.1))
    _, inputs, report = learn([*CHARGES, (fast, math.log(0.9)), (discharge, math.log(0.9))])
    assert (list(inputs.directions), report.examples) == (["charge"], 16)
    known = inputs.directions["charge"]
    assert known.rate_c + known.temperature_c == pytest.approx([0.5, 0.5, 25, 25])
    assert np.diff(known.usual_charge(cell_v(np.array([0.2, 0.8]), 1))) == pytest.approx(0.6 * 0.9, abs=0.01)
    assert known.noise >= 1  # one pack cannot show that the graph is too modest


def test_sisters_that_disagree_give_a_bias_of_that_size():
    _, inputs, _ = learn(CHARGES, [(each, label - 0.05) for each, label in CHARGES])
    assert 0.03 < inputs.directions["charge"].level / math.sqrt(3) < 0.06  # widened, as two packs are few


def test_labels_that_the_curves_do_not_follow_are_refused():
    same = CHARGES[0][0]
    with pytest.raises(ModelError, match="no held-out window told the capacity"):
        learn([(same, label) for label in np.resize([0.0, -0.2], 18)])


def test_loss_is_least_at_the_true_mean_and_variance():
    targets = np.random.default_rng(0).normal(0.5, 0.4, 20000)
    best = np.array([0.5, math.log((0.4 / 0.2) ** 2)])  # the centre of 2 %, in units of 10 %

    def at(outputs):
        value, gradient = gaussian_loss(np.tile(outputs, (len(targets), 1)), targets)
        return value, gradient.sum(axis=0)

    assert at(best)[1] == pytest.approx([0, 0], abs=0.02)
    for step in (*0.3 * np.eye(2), *-0.3 * np.eye(2)):
        value, gradient = at(best + step)
        assert value > at(best)[0]
        assert gradient @ step > 0
