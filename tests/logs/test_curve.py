import pytest

from edgesoh import EdgesohError, Pack
from edgesoh.logs import read_curve

from support.command import refusal


def test_a_curve_is_read_in_any_order(tmp_path):
    path = tmp_path / "ocv.csv"
    path.write_text("ocv_v,soc\n4.2,1\n3.7,0.5\n,\n3.0,0\n")
    assert Pack(2, "nmc", ocv=read_curve(path)).ocv == ((0, 3.0), (0.5, 3.7), (1, 4.2))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,3\n50,3.7\n100,4.2", "not per cent"),
        ("0,12\n0.5,14.8\n1,16.8", "one cell"),
        ("0,4.2\n0.5,3.7\n1,3.0", "must rise"),
        ("0.2,3.4\n0.5,3.7\n1,4.2", "from a state of charge of 0"),
        ("0,3\n0.5,\n1,4.2", "row 3: a point needs both"),
        ("", "no points"),
    ],
)
def test_a_curve_that_cannot_be_right_is_refused(tmp_path, rows, cause):
    path = tmp_path / "ocv.csv"
    path.write_text(f"soc,ocv_v\n{rows}\n")
    with pytest.raises(EdgesohError, match=cause):
        Pack(2, "nmc", ocv=read_curve(path))


def test_the_command_line_names_a_missing_curve(tmp_path):
    line = refusal("analyze", "log.csv", "--rated-ah", 2, "--chemistry", "nmc", "--ocv", tmp_path / "ocv.csv")
    assert "ocv.csv" in line
