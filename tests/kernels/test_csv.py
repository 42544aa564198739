"""The kernel against float() and datetime, and the reader with it against the reader without."""

import datetime as dt
import random

import numpy as np
import pytest

from edgesoh.errors import LogError
from edgesoh.kernels import csv
from edgesoh.logs import table
from edgesoh.logs.direction import direction_of

HARD = (
    "9007199254740992 9007199254740993 9007199254740993e1 1e22 1e23 -0 -0.0 0e999 4.9e-324 1.8e308 1e-400 .5 5. +5 "
    "18446744073709551616 18446744073709551617 0.000000000000000000000001 2.2250738585072011e-308"
)


@pytest.mark.parametrize("decimal", ".,")
def test_numbers_have_the_bits_that_float_gives(decimal):
    rng, texts = random.Random(0), HARD.split()
    for _ in range(5000):
        value = rng.gauss(0, 1) * 10 ** rng.randint(-9, 12)
        texts += [repr(value), f"{value:.{rng.randint(0, 9)}f}", f"{value:.{rng.randint(0, 18)}E}"]
    values = csv.read_lines(
        [each.replace(".", decimal) for each in texts], bytes([csv.NUMBER]), 1, ";", decimal
    )
    assert values.tobytes() == np.array(list(map(float, texts))).tobytes()


@pytest.mark.parametrize(
    ("form", "order"),
    [("%Y-%m-%dT%H:%M:%S%z", None), ("%d.%m.%Y %H:%M:%S%z", None), ("%m/%d/%Y %H:%M:%S%z", "mdy")],
)
def test_dates_are_those_of_datetime(form, order):
    rng = random.Random(0)
    times_s = [rng.randint(-(10**10), 10**10) for _ in range(3000)]
    zones = [dt.timezone(dt.timedelta(minutes=15 * rng.randint(-48, 48))) for _ in times_s]
    lines = [each.strftime(form) for each in map(dt.datetime.fromtimestamp, times_s, zones)]
    assert csv.read_lines(lines, bytes([csv.DATE]), 1, ",", ".", order, True)[:, 0].tolist() == times_s


def test_text_that_is_not_utf_8_and_an_odd_delimiter_are_declined():
    kinds = bytes([csv.NUMBER, csv.SKIP])
    assert csv.read_lines(["1,\u00b0"], kinds, 2, ",", ".").tolist() == [[1]]
    assert csv.read_lines(["1,\ud800"], kinds, 2, ",", ".") is None
    assert csv.read_lines(["1\u00a7a"], kinds, 2, "\u00a7", ".") is None


TIMES = (
    "{n}",
    "{n}{mark}250",
    "2024-02-2{n} 23:59:5{n}",
    "2024-03-01T10:00:0{n}{mark}125+01:00",
    "2024/3/1T10:00:0{n}Z",
    "1{n}.03.2024 9:00:00",
    "03/2{n}/2024 10:00:00",
    "23:00:0{n}",
)
ODD = (*'0139.,;\t -+eE"#:/_%TZ\0\u2212\u0663', "", "", "nan", "N/A", "inf", '""', "\n", "\n\n", " PM")


def damaged_table(rng):
    delimiter, mark, time = rng.choice(",;\t| "), rng.choice("..,"), rng.choice(TIMES)
    form = '"{}"' if delimiter == mark or rng.random() < 0.2 else "{}"
    end, decimals = delimiter * (rng.random() < 0.2), rng.choice([0, 1, 3, 3, 17])
    lines = [delimiter.join(["time", "state", "a", "b"]) + end * rng.randint(0, 1)]
    for n in range(9):
        numbers = [f"{rng.uniform(-4, 4):.{decimals}f}".replace(".", mark) for _ in range(2)]
        fields = [time.format(n=n, mark=mark), rng.choice(["C", "D", "1,234", ""]), *numbers]
        lines.append(delimiter.join(map(form.format, fields)) + end)
    if rng.random() < 0.1:
        lines.insert(rng.randint(1, 9), rng.choice([lines[0], delimiter * 3, "# a remark"]))
    text = "\n".join(lines) + "\n"
    for _ in range(rng.randint(0, 2)):
        place = rng.randrange(len(lines[0]) + 1, len(text))
        text = text[:place] + rng.choice(ODD) + text[place + rng.randint(0, 1) :]
    return text


def outcome(path, names, caplog):
    caplog.clear()
    try:
        with table.open_table(path, lambda found: "time" in found) as opened:
            blocks = opened.blocks(
                names, times=["time"], texts={"state": direction_of} if "state" in names else None
            )
            return (
                [(row, repr(values.tolist())) for row, values in blocks],
                opened.time_kinds,
                caplog.messages,
            )
    except LogError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(2))
def test_damaged_tables_read_the_same_without_the_kernel(seed, tmp_path, monkeypatch, caplog):
    rng, path, kernel, taken = random.Random(seed), tmp_path / "table.csv", csv.read_lines, []

    def counted(*arguments):
        values = kernel(*arguments)
        taken.append(values is not None)
        return values

    monkeypatch.setattr(table, "BLOCK_ROWS", 3)
    for _ in range(400):
        text, names = damaged_table(rng), rng.choice([["time", "a", "b"], ["b", "time", "state"], ["a", "a"]])
        path.write_text(text, encoding="utf-8")
        monkeypatch.setattr(csv, "read_lines", counted)
        quick = outcome(path, names, caplog)
        monkeypatch.setattr(csv, "read_lines", lambda *_: None)
        assert quick == outcome(path, names, caplog), text
    assert 500 < sum(taken) < len(taken) - 100
