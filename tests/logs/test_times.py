from datetime import UTC, datetime, timedelta

import pytest

from edgesoh.errors import LogError
from edgesoh.logs import read_log, text
from edgesoh.logs.labels import read_labels
from edgesoh.logs.table import Format, open_table

MOMENT = datetime(2024, 3, 14, 15, 9, 26, tzinfo=UTC)


@pytest.fixture
def read(tmp_path):
    def seconds_and_kind(*fields, order=None):
        path = tmp_path / "times.csv"
        path.write_text("time;value\n" + "".join(f"{field};1\n" for field in fields))
        with open_table(path, lambda names: "time" in names, Format(date_order=order)) as table:
            seconds = [each for _, values in table.blocks(["time"], times=["time"]) for each in values[:, 0]]
            return seconds, table.time_kinds["time"]

    return seconds_and_kind


@pytest.mark.parametrize(
    "field",
    [
        "2024-03-14 15:09:26",
        "2024-03-14T15:09:26.000Z",
        "2024-03-14T20:39:26+05:30",
        "2024-03-14 10:09:26 -0500",
        "20240314T150926Z",
        "2024/3/14 15:09:26",
        "14.03.2024 15:09:26,0",
        "14.03.24 15:09:26",
        "14/03/2024, 15:09:26",
        "3/14/2024 3:09:26 PM",
        "3/14/24 15:09:26",
        "14-Mar-2024 15:09:26",
        "Thu, 14 Mar 2024 15:09:26 GMT",
        "March 14, 2024 3:09:26 p.m.",
    ],
)
def test_a_date_comes_out_as_unix_time(read, field):
    assert read(field) == ([MOMENT.timestamp()], "date")


@pytest.mark.parametrize(
    ("fields", "seconds"),
    [
        (["123:04:05.5"], [443045.5]),
        (["0d 00:00:5", "2 days, 1:00:00", "3.00:00:01"], [5, 176400, 259201]),
        (["23:59:58", "00:00:01", "23:59:59", "00:00:02"], [86398, 86401, 86399, 86402]),
        (["11:59 PM", "12:01 AM", "12:01 PM"], [86340, 86460, 129660]),
        (["13:00:00", "00:00:00"], [46800, 0]),
        (["23:00:00", "25:00:00", "00:00:00"], [82800, 90000, 0]),
    ],
)
def test_clocks_wrap_at_midnight_and_durations_do_not(read, fields, seconds):
    assert read(*fields) == (seconds, "clock")


def test_numbers_pass_through(read):
    assert read("0,5", "20240314") == ([0.5, 20240314], "number")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"])
def test_a_row_far_below_settles_day_and_month(read, form, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 1024)
    moments = [MOMENT.replace(day=1) + timedelta(minutes=10 * row) for row in range(1800)]
    assert read(*(each.strftime(form) for each in moments))[0] == [each.timestamp() for each in moments]


def test_the_flag_settles_day_and_month(read):
    assert read("02/01/1970", order="dmy")[0] == [86400]
    assert read("02/01/1970", order="mdy")[0] == [31 * 86400]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (["01/02/2024", "01/03/2024"], "row 2: 'time' holds '01/02/2024'.*--date-order"),
        (["24/01/15"], "--date-order"),
        (["13/02/2024", "02/14/2024"], "row 3.*--date-order"),
        (["2024-02-30"], "no date"),
        (["12:34"], "minutes and seconds"),
        (["12:34.5"], "h:mm:ss"),
        (["5", "2024-02-03"], "row 3.*rows above hold numbers"),
        (["2024-02-03 01:00:00Z", "2024-02-03 02:00:00"], "time zone"),
    ],
)
def test_an_ambiguous_or_impossible_time_is_refused(read, fields, message):
    with pytest.raises(LogError, match=message):
        read(*fields)


def test_what_a_spreadsheet_does_to_dates_is_warned_of(read, caplog):
    read(*(45352 + row / 8 for row in range(9)))
    assert not caplog.records
    read(*(45352 + row / 86400 for row in range(9)))
    assert "count of days" in caplog.text
    read("2024-02-03 01:00", "2024-02-03 01:00")
    assert "no seconds" in caplog.text


def test_labels_on_whole_day_counts_are_warned_of(tmp_path, caplog):
    path = tmp_path / "labels.csv"
    for times, warned in (((40000, 50000, 60000), False), ((45352, 45359, 45390), True)):
        path.write_text("time_s,capacity_ah\n" + "".join(f"{time},2\n" for time in times))
        read_labels(path)
        assert ("count of days" in caplog.text) == warned


def test_day_counts_beside_a_clock_are_dates(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("Date,Time,Current (A),Voltage (V)\n45365,15:09:26,1,3.7\n45367,00:00:00,1,3.8\n")
    expected = [MOMENT.timestamp(), datetime(2024, 3, 16, tzinfo=UTC).timestamp()]
    assert next(read_log(path)).time_s.tolist() == expected


@pytest.mark.parametrize("a_second", [1, 10**3, 10**6, 10**9])
def test_a_log_is_dated_by_unix_time_in_any_unit(tmp_path, a_second):
    path, began_s = tmp_path / "log.csv", int(MOMENT.timestamp())
    rows = "".join(f"{time_s},{(began_s + time_s) * a_second},1,3.7\n" for time_s in range(0, 200, 10))
    path.write_text("Test_Time(s),Date_Time,Current(A),Voltage(V)\n" + rows)
    log = read_log(path)
    next(log)
    assert log.unix_offset_s == began_s
