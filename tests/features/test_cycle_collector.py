import numpy as np
import pytest

from edgesoh import EdgesohError, cycle_features
from edgesoh.features.cycle import moments

from support.script import CELL, Script


def test_moments_are_those_of_the_curve_and_not_of_its_sampling():
    time_s = np.linspace(0, 1, 2000) ** 3
    assert moments(time_s, time_s) == pytest.approx((12**-0.5, 0, 1.8), abs=1e-4)


def test_features_of_straight_lines_are_known_by_arithmetic():
    script = Script().charge().rest(600, (4.19, 4.17)).discharge(1.8).rest(600, (3.2, 3.3)).cycle(1.62)
    table = cycle_features([script.samples], CELL)
    assert table["cycle"].tolist() == [1, 2]
    assert table["soh"] == pytest.approx([1, 0.9], abs=0.005)
    assert table["charge_s"] == pytest.approx([7200] * 2, abs=30)
    assert table["cc_s"] == pytest.approx([5400 * 0.69 / 0.7] * 2, abs=30)
    assert table["cc_s"] + table["cv_s"] == pytest.approx(table["charge_s"])
    assert table["discharge_peak_v"] == pytest.approx([4.05] * 2, abs=0.01)
    assert table["discharge_deviation_v"] == pytest.approx([1.05 / 12**0.5] * 2, rel=0.02)
    assert table["charged_rest_peak_v"] == pytest.approx([0.02, 0], abs=1e-3)
    assert table["discharged_rest_peak_v"] == pytest.approx([np.nan, 0.1], abs=5e-3, nan_ok=True)


def test_a_charge_that_stops_at_its_limit_has_no_held_time():
    script = Script().charge(finish=False).rest(600, 4.1).discharge(1.0)
    assert cycle_features([script.samples], CELL)["cv_s"].tolist() == [0]


def test_a_log_with_no_discharge_is_refused():
    with pytest.raises(EdgesohError, match="no discharge"):
        cycle_features([Script().charge().samples], CELL)
