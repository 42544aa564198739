import subprocess

import numpy as np
import pytest

from edgesoh import EdgesohError, Pack, analyze
from edgesoh.report.file import write_report
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack

from support.command import EDGESOH, records, refusal
from support.pages import Page

PACK = Pack(50, "nmc", 4)
FLAGS = ("--rated-ah", "50", "--chemistry", "nmc", "--series", "4")


@pytest.fixture(scope="module")
def text():
    batches = lab_cycles(SimulatedPack(PACK, soh=0.9, interval_s=120), 3)
    rows = [row for each in batches for row in np.column_stack([each.time_s, each.current_a, each.voltage_v])]
    return "time_s,current_a,voltage_v\n" + "".join(f"{t:.2f},{a:.4f},{v:.4f}\n" for t, a, v in rows)


@pytest.fixture
def log(tmp_path, text):
    path = tmp_path / "<i>&.csv"
    path.write_text(text)
    return path


def test_analyze_writes_one_file_that_shows_its_last_estimate(log, tmp_path):
    lines = records("analyze", log, *FLAGS, "--report", tmp_path / "page.html")
    page = Page((tmp_path / "page.html").read_bytes())
    assert lines == [each.to_dict() for each in analyze(log, PACK)]
    assert f"State of health {100 * lines[-1]['soh']:.1f} %" in page.text
    assert "<i>&.csv" in page.text
    assert page.find("path", "ic latest")
    links = [each[key] for _, each in page.elements for key in ("href", "src") if key in each]
    assert {link for link in links if not link.startswith("#")} == {"data:,"}
    assert {path.name for path in tmp_path.iterdir()} == {log.name, "page.html"}


def test_the_report_is_written_though_the_reader_of_the_table_has_left(log, tmp_path):
    words = [*EDGESOH, "analyze", log, *FLAGS, "--report", tmp_path / "page.html"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert "Full count" in Page((tmp_path / "page.html").read_bytes()).text


def test_an_input_in_a_folder_is_not_overwritten_through_a_link(log, tmp_path, text):
    (tmp_path / "page.html").symlink_to(log)
    assert "overwrite this input" in refusal("analyze", tmp_path, *FLAGS, "--report", tmp_path / "page.html")
    assert log.read_text() == text


@pytest.mark.parametrize(
    ("name", "why"),
    [("absent/page.html", "cannot write"), (".", "not an ordinary"), ("<i>&.csv", "not a page")],
)
def test_a_bad_path_is_refused_before_a_sample_is_read(log, tmp_path, name, why):
    def samples():
        yield pytest.fail("the log was read")

    with pytest.raises(EdgesohError, match=why):
        write_report(tmp_path / name, samples(), PACK)


def test_an_earlier_report_is_replaced_only_by_a_whole_one(log, tmp_path):
    path = tmp_path / "page.html"
    assert write_report(path, log, PACK, name="first") == analyze(log, PACK)[-1]
    with pytest.raises(EdgesohError):
        write_report(path, tmp_path / "absent.csv", PACK, name="second")
    assert Page(path.read_bytes()).text.startswith("first")
    write_report(path, tmp_path, PACK, name="third \udcff")
    assert Page(path.read_bytes()).text.startswith("third ?")
