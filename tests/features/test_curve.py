import numpy as np
import pytest

from edgesoh import Pack
from edgesoh.features.curve import whole_discharge
from edgesoh.features.discharge import features
from edgesoh.phases import find_phases

from support.ageing import PACK, ageing_log

TVC_V = (3.9, 3.5)


def curves(samples, pack=PACK):
    found = (whole_discharge(phase, pack.rated_ah) for phase in find_phases([samples], pack)[1])
    return [curve for curve in found if curve]


def test_curve_runs_from_full_to_empty():
    (curve,) = curves(ageing_log([0.85], rate_c=0.5))
    assert curve.drawn[[0, -1]] == pytest.approx([0, 0.85], abs=1e-3)
    assert curve.cell_v[-1] == pytest.approx(3.0, abs=0.01)
    assert curve.rate_c == pytest.approx(0.5)


@pytest.mark.parametrize("step_s", [1, 5, 45])
def test_features_do_not_depend_on_the_sampling_rate(step_s):
    usual, other = (features(*curves(ageing_log([0.9], step_s=s)), TVC_V) for s in (15, step_s))
    assert np.isfinite(usual[6:]).all()
    np.testing.assert_allclose(other, usual, rtol=0.04)
    np.testing.assert_allclose(other[[6, 7, 10]], usual[[6, 7, 10]], rtol=0.002)


def test_features_do_not_depend_on_the_size_of_the_pack():
    (cell,) = curves(ageing_log([0.9]))
    (pack,) = curves(ageing_log([0.9], rated_ah=100, series=13), Pack(100, "nmc", 13))
    np.testing.assert_allclose(features(pack, TVC_V), features(cell, TVC_V), rtol=1e-6)


def test_discharge_that_stops_short_has_no_curve():
    assert not curves(ageing_log([0.9])[:-30])


def test_discharge_that_does_not_start_full_has_no_curve():
    assert not curves(ageing_log([0.9])[60:])


def test_pulsed_discharge_has_no_curve():
    assert not curves(ageing_log([0.9], ripple=0.3))


@pytest.mark.parametrize(("first_reading", "known"), [(25, True), (100, False)])
def test_temperature_that_starts_late_counts_only_if_it_covers_nearly_all(first_reading, known):
    samples = ageing_log([0.9])
    samples.temperature_c[:first_reading] = np.nan
    (curve,) = curves(samples)
    assert set(np.isfinite(curve.temperature_c)) == {known}
