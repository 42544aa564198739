import math

import pytest

from edgesoh.errors import PackError
from edgesoh.pack import Pack, with_series


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"rated_ah": 0}, "--rated-ah"),
        ({"rated_ah": math.nan}, "--rated-ah"),
        ({"chemistry": "nimh"}, "lfp, nmc"),
        ({"series": 0}, "--series"),
        ({"series": 1.5}, "--series"),
        ({"empty_v": 40.0}, "one cell"),
        ({"empty_v": 3.5, "full_v": 3.4}, "must be below"),
    ],
)
def test_an_impossible_description_is_refused(changes, named):
    with pytest.raises(PackError, match=named):
        Pack(**{"rated_ah": 100, "chemistry": "lfp", **changes})


@pytest.mark.parametrize(
    ("chemistry", "voltage_v", "cell_count", "series"),
    [
        ("nca", 3.87, 0, 1),
        ("lco", 2.8, 0, 1),
        ("lfp", 13.2, 0, 4),
        ("lead-acid", 12.6, 0, 6),
        ("lfp", 50, 15, 15),
    ],
)
def test_an_unambiguous_series_count_is_inferred(chemistry, voltage_v, cell_count, series):
    assert with_series(Pack(10, chemistry), voltage_v, cell_count).series == series


def test_an_ambiguous_series_count_is_asked_for():
    with pytest.raises(PackError, match=r"14 to 16 lfp cells.*--series"):
        with_series(Pack(10, "lfp"), 50.0, 0)


@pytest.mark.parametrize(("chemistry", "voltage_v"), [("lco", 3.26), ("nmc", 4.3)])
def test_a_single_cell_near_a_limit_is_not_taken_for_two(chemistry, voltage_v):
    assert with_series(Pack(1, chemistry, empty_v=2.7), voltage_v, 0).series == 1
