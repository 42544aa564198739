import numpy as np
import pytest

from edgesoh.errors import LogError
from edgesoh.logs.history import read_history


def read(tmp_path, text):
    (tmp_path / "pack.csv").write_text(text)
    return read_history(tmp_path / "pack.csv")


def test_columns_are_found_by_name_and_rows_without_a_capacity_are_left_out(tmp_path):
    columns = read(tmp_path, "note,Capacity_Ah,cycle,temperature_c\nnew,2.0,1,25\nrest,,2,25\n,1.9,3,\n")
    assert set(columns) == {"cycle", "capacity_ah", "temperature_c"}
    np.testing.assert_equal(columns["cycle"], [1, 3])
    np.testing.assert_equal(columns["capacity_ah"], [2.0, 1.9])
    np.testing.assert_equal(columns["temperature_c"], [25, np.nan])


def test_the_two_parts_of_the_resistance_are_summed(tmp_path):
    columns = read(tmp_path, "cycle,capacity_ah,re_ohm,rct_ohm\n1,2,0.25,0.5\n2,2,0.25,\n")
    np.testing.assert_equal(columns["resistance_ohm"], [0.75, np.nan])


def test_a_whole_resistance_is_preferred_to_its_parts(tmp_path):
    columns = read(tmp_path, "cycle,capacity_ah,re_ohm,resistance_ohm\n1,2,0.25,0.5\n")
    assert columns["resistance_ohm"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cycle,soh\n1,1\n", "must name 'cycle' and 'capacity_ah'"),
        ("cycle,capacity_ah\n", "no row has a capacity"),
        ("cycle,capacity_ah\n1,2\n,2\n", "row 3"),
        ("cycle,capacity_ah\n1,-2\n", "row 2"),
        ("cycle,capacity_ah\n1,inf\n", "row 2"),
        ("cycle,capacity_ah,re_ohm\n1,2,0.1\n", "no column 'rct_ohm'"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(LogError, match=message):
        read(tmp_path, text)
