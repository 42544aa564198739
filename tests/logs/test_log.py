import gzip

import numpy as np
import pytest

from edgesoh import Samples, read_log
from edgesoh.errors import LogError

HEADER = "time_s,current_a,voltage_v\n"


def read(tmp_path, content):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Samples.join(read_log(path)).table


def test_columns_are_found_by_name_and_others_ignored(tmp_path):
    text = "note,cell2_v,voltage_v,cell_1_v,time_s,temperature_c,current_a\nok,3.2,6.5,3.3,10,,-1\n"
    np.testing.assert_array_equal(read(tmp_path, text), [[10, -1, 6.5, np.nan, 3.3, 3.2]])


def test_gzip_is_known_by_its_content(tmp_path):
    table = read(tmp_path, gzip.compress(f"{HEADER}0,1,3.7\n".encode()))
    np.testing.assert_array_equal(table, [[0, 1, 3.7, np.nan]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no row has"),
        ("time_s,voltage_v\n0,3.7\n", "no column for the current.*--current-column"),
        ("time_s,current_a,voltage_v,voltage_v\n0,1,3,4\n", "more than one column 'voltage_v'"),
        (f"{HEADER}0,1,3.7\n1,x,3.7\n2,1,3.7\n", "row 3: 'current_a' holds 'x'"),
        (f"{HEADER}0,1,3.7\n1,1,3,7\n2,1,3.7\n", "row 3: 4 fields"),
        (f"{HEADER}500,1,3.7\n0,1,3.7\n", "row 3: time goes back"),
        (gzip.compress(HEADER.encode() + b"0,1,3.7\n" * 99, mtime=0)[:-12], "cut short"),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(tmp_path, content, message):
    with pytest.raises(LogError, match=rf"log\.csv.*{message}"):
        read(tmp_path, content)


def test_row_numbers_hold_beyond_the_first_block(tmp_path):
    rows = "".join(f"{k},1,3.7\n" for k in range(40000))
    with pytest.raises(LogError, match="row 40002"):
        read(tmp_path, f"{HEADER}{rows}40000,x,3.7\n40001,1,3.7\n")
