import math

import numpy as np
import pytest

from edgesoh.features.window import Stretch
from edgesoh.health.aged_curve import Ageing, Curve, load_of


def charge(low=0.0, high=1.0, *, fade=0.0, rate_c=0.5, celsius=25.0, noise_v=0.0, seed=0):
    """Part of a charge, between two states of charge, of a cell whose whole curve shrinks as it fades."""
    soc = np.linspace(low, high, 192)
    cell_v = 3.45 + 0.5 * soc + 0.15 * soc**3 + 0.015 * np.sin(12 * soc) + rate_c * (0.1 + 0.15 * fade)
    cell_v += np.random.default_rng(seed).normal(0, noise_v, len(soc))
    return Stretch("charge", (high - low) * (1 - fade), cell_v, rate_c, celsius, 0.0)


CURVE = Curve.of(charge(), 0.0, 1.0)


def fits(fades, **conditions):
    ageing, rng, found = Ageing(), np.random.default_rng(1), []
    for seed, fade in enumerate(fades):
        low = rng.uniform(0.05, 0.55)
        ageing.age(1.0)
        found.append(
            ageing.fit(CURVE, charge(low, low + 0.4, fade=fade, seed=seed, **conditions), after_step=False)
        )
    return found


def test_unchanged_curve_shows_no_fade():
    assert [fit.fade for fit in fits([0.0] * 5)] == pytest.approx([0.0] * 5, abs=0.005)


def test_fade_is_followed_within_the_stated_doubt():
    fades = np.linspace(0.0, 0.2, 60)
    found, sigmas = np.transpose(fits(fades))
    assert found[-10:].mean() == pytest.approx(fades[-10:].mean(), abs=0.02)
    assert np.mean(np.abs(found - fades) < 1.645 * sigmas) >= 0.9


def test_noise_does_not_pile_up_as_fade():
    assert np.mean([fit.fade for fit in fits([0.0] * 150, noise_v=0.002)[-40:]]) == pytest.approx(
        0, abs=0.015
    )


def test_faster_charge_is_not_fade():
    assert np.mean([fit.fade for fit in fits([0.0] * 20, rate_c=0.57)]) == pytest.approx(0, abs=0.01)


def test_stretch_beyond_the_reference_is_not_fitted():
    assert Ageing().fit(Curve.of(charge(0.0, 0.5), 0.0, 1.0), charge(0.45, 0.9), after_step=False) is None


def test_stretch_of_another_shape_is_not_fitted():
    staircase_v = np.interp(np.arange(192), [0, 90, 100, 191], [3.6, 3.605, 4.0, 4.005])
    assert Ageing().fit(CURVE, Stretch("charge", 0.4, staircase_v, 0.5, 25.0, 0.0), after_step=False) is None


def test_cold_adds_to_the_load_and_no_temperature_leaves_it():
    assert load_of(charge(celsius=10.0)) > load_of(charge()) == load_of(charge(celsius=math.nan)) == 0.5
