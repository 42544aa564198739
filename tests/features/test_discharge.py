import numpy as np
import pytest

from edgesoh.features.curve import GRID_POINTS, Curve
from edgesoh.features.discharge import NAMES, features, logarithms, tvc_range_v

DRAWN = np.linspace(0, 0.8, GRID_POINTS)
RAMP_V = 4.0 - DRAWN
UNKNOWN_C = np.full(GRID_POINTS, np.nan)


def named(cell_v, temperature_c=UNKNOWN_C, tvc_v=(3.9, 3.5)):
    return dict(zip(NAMES, features(Curve(DRAWN, cell_v, temperature_c, 1.0), tvc_v), strict=True))


def missing(found):
    return {name for name, value in found.items() if np.isnan(value)}


def test_dtv_extremes_are_those_of_an_analytic_curve():
    # dT/dV = -10 + 3 cos(w (V - 3.4)): peaks at 3.4 and 3.8 V, and a valley between them.
    w = 2 * np.pi / 0.4
    found = named(RAMP_V, 65 - 10 * RAMP_V + 3 / w * np.sin(w * (RAMP_V - 3.4)))
    assert [found[name] for name in NAMES[:6]] == pytest.approx([-7, 3.4, -13, 3.6, -7, 3.8], abs=0.01)


def test_ic_peak_is_the_flattest_point_of_a_cubic():
    found = named(3.6 - 0.25 * (DRAWN - 0.3) - 4 * (DRAWN - 0.3) ** 3)
    assert found["ic_peak"] == pytest.approx(1 / 0.25, rel=1e-3)
    assert found["ic_peak_v"] == pytest.approx(3.6, abs=1e-3)


def test_singular_values_match_a_decomposition_and_an_integral():
    found = named(RAMP_V, np.full(GRID_POINTS, 26.85))
    (singular,) = np.linalg.svd(RAMP_V[:, None], compute_uv=False)
    assert found["svd_voltage"] == pytest.approx(singular * np.sqrt(DRAWN[1]))
    assert found["svd_voltage"] == pytest.approx(np.sqrt((4.0**3 - 3.2**3) / 3), rel=0.004)
    assert found["svd_temperature"] == pytest.approx(300 * np.sqrt(0.8), rel=0.004)


def test_tvc_is_the_charge_between_two_voltages():
    assert named(4.0 - DRAWN**2, tvc_v=(3.96, 3.51))["tvc"] == pytest.approx(0.7 - 0.2, abs=1e-4)


def test_tvc_is_missing_when_the_curve_does_not_span_its_voltages():
    assert "tvc" in missing(named(RAMP_V, tvc_v=(4.1, 3.5)))


def test_tvc_voltages_come_from_the_curves():
    assert tvc_range_v([Curve(DRAWN, RAMP_V, UNKNOWN_C, 1.0)]) == pytest.approx((3.88, 3.4), abs=0.005)


def test_only_the_thermal_features_need_temperature():
    assert missing(named(RAMP_V)) == {*NAMES[:6], "svd_temperature"}


def test_steady_warming_has_no_dtv_extremes():
    assert missing(named(RAMP_V, 25 + 5 * DRAWN)) == set(NAMES[:6])


def test_perfectly_flat_plateau_has_a_finite_ic_peak():
    found = named(np.where(DRAWN < 0.7, 3.3, 3.3 - 8 * (DRAWN - 0.7)))
    assert np.isfinite(found["ic_peak"])
    assert found["ic_peak_v"] == pytest.approx(3.3, abs=0.01)


def test_logarithms_keep_the_sign_of_dtv_and_mask_other_negatives():
    logs = dict(zip(NAMES, logarithms(np.full(len(NAMES), -2.0)), strict=True))
    assert logs["dtv_valley"] == pytest.approx(-np.log(2 + np.sqrt(5)))
    assert np.isnan(logs["tvc"])
