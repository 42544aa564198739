import numpy as np
import pytest

from edgesoh.simulate.materials import MATERIALS, SOC_KNOTS


@pytest.mark.parametrize(
    ("chemistry", "table", "column", "cells"),
    [
        ("lfp", "lfp_a123_25c", "ocv_v", 1),
        ("nmc", "nmc811_lg_m50", "ocv_v", 1),
        ("nca", "nca_oxford_raj", "ocv_v", 1),
        ("lco", "lco_google_g20m7", "ocv_v", 1),
        ("lead-acid", "leadacid_bboxx_12v", "discharge_v", 6),
    ],
)
def test_knots_follow_the_measured_curve(reference, chemistry, table, column, cells):
    measured = np.genfromtxt(reference / "data" / "ocv" / f"{table}.csv", delimiter=",", names=True)[1:-1]
    knots_v = np.interp(measured["soc"], SOC_KNOTS, MATERIALS[chemistry].open_mv) / 1000
    assert np.sqrt(np.mean((knots_v - measured[column] / cells) ** 2)) < 0.01
