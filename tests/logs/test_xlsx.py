import io
import random
import sys
import zipfile
from datetime import UTC, datetime, time, timedelta

import openpyxl
import pytest

from edgesoh.errors import LogError
from edgesoh.logs.table import Format, open_named


@pytest.fixture
def workbook(tmp_path):
    def write(time_format=None, **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in [["A title, with\ta tab"], ["Time", "Value", "Note"], *rows]:
                sheet.append(row)
            if time_format:
                sheet["A3"].number_format = time_format
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def read(path, **format):
    with open_named(path, ["time", "value"], format=Format(**format)) as table:
        return [row for _, rows in table.blocks(["time", "value"], times=["time"]) for row in rows.tolist()]


@pytest.mark.parametrize(
    ("cell", "time_format", "seconds"),
    [
        (12.5, None, 12.5),
        (datetime(2024, 3, 4, 5, 6, 7), None, datetime(2024, 3, 4, 5, 6, 7, tzinfo=UTC).timestamp()),
        (time(1, 2, 3), None, 3723),
        (timedelta(hours=50, seconds=0.5), None, 180000.5),
        (1.5, "h:mm:ss", 129600),
        (70.5, "h:mm:ss", 70.5 * 86400),
    ],
)
def test_every_kind_of_time_cell_gives_seconds(workbook, cell, time_format, seconds):
    assert read(workbook(time_format, data=[[cell, 1.234, 'a "note\nof two lines']])) == [[seconds, 1.234]]


def test_a_decimal_comma_applies_only_to_cells_of_text(workbook):
    assert read(workbook(data=[[1.234, "2,5"]]), decimal=",", delimiter=";") == [[1.234, 2.5]]


def test_of_several_sheets_the_first_is_read_unless_one_is_chosen(workbook, caplog):
    path = workbook(one=[[1, 1]], two=[[2, 2]])
    assert read(path) == [[1, 1]]
    assert "--sheet chooses 'two'" in caplog.text
    assert read(path, sheet="Two") == [[2, 2]]
    with pytest.raises(LogError, match=r"--sheet takes one of .*'one', 'two'"):
        read(path, sheet="three")


def test_cells_beside_the_table_are_ignored(workbook):
    assert read(workbook(data=[[1, 1], [2, 2, None, None, "mean"], [3, 3]])) == [[1, 1], [2, 2], [3, 3]]


def test_an_error_names_sheet_and_row(workbook):
    with pytest.raises(LogError, match="sheet 'data', row 5: 'value' holds 'x'"):
        read(workbook(data=[[1, 1], [], [2, "x"]]))


def test_without_the_extra_the_message_names_it(workbook, monkeypatch):
    path = workbook(data=[[1, 1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(LogError, match=r"edgesoh\[xlsx\]"):
        read(path)


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(workbook):
    path = workbook(data=[[1, 1]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", bytes(20 << 20))
    with pytest.raises(LogError, match="200 times"):
        read(path)


def test_no_damage_to_a_workbook_crashes_the_reader(workbook):
    path, chance, refused = workbook(data=[[1, 1], [2, 2]]), random.Random(6), 0
    whole = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
    for _ in range(60):
        damaged = chance.choice([name for name in whole.namelist() if name.startswith("xl/")])
        with zipfile.ZipFile(path, "w") as archive:
            for name in whole.namelist():
                part = bytearray(whole.read(name))
                if name == damaged:
                    part[chance.randrange(len(part))] = chance.choice(b'09A<"\0')
                archive.writestr(name, part)
        try:
            read(path)
        except LogError:
            refused += 1
    assert 0 < refused < 60
