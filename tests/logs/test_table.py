import codecs
import gzip
import os
import random
import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edgesoh.cli import main
from edgesoh.errors import LogError
from edgesoh.health.fusion.table import read_life
from edgesoh.logs import read_curve, read_labels, text
from edgesoh.logs.format import read_beside
from edgesoh.logs.history import read_history
from edgesoh.logs.table import DETECT, Format, open_named, open_table

NAMES = ["time_s", "current_a", "voltage_v"]
ROWS = [[10.0 * row, -2.5 + row / 4, 3.25 + row / 16] for row in range(12)]
HEADER = "time_s,current_a,voltage_v\n"
BODY = "".join(f"{time:.0f},{current:.2f},{volts:.4f}\n" for time, current, volts in ROWS)
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def read(path, names=NAMES, format=DETECT, **how):
    with open_named(path, names, format=format) as table:
        values = np.vstack([np.empty((0, len(names))), *(each for _, each in table.blocks(names, **how))])
    return values[~np.isnan(values).all(axis=1)]


def each_line(template, content=CLEAN):
    return "".join(template.format(line) + "\n" for line in content.splitlines())


SAVED_AS = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1": ("Pr\xfcfung bei 25 \xb0C\n" + CLEAN).encode("latin-1"),
    "gzip": gzip.compress(GERMAN.encode("utf-16")),
    "semicolons": GERMAN,
    "tabs and commas": GERMAN.replace(";", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "   "),
    "declared": "sep=;\n" + GERMAN,
    "worded": "Time (s), CURRENT [A] ,Voltage/V\n" + BODY,
    "titled": 'Pack 7, "bench 2; left\n\n,,\n' + CLEAN,
    "units": HEADER + "-,[A],V\n" + BODY,
    "empty rows": each_line("{}\n,,\n  \n# a remark"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "zeros after a power cut": CLEAN + "\0" * 900,
    "trailing delimiter": each_line("{},"),
    "trailing delimiter in rows": HEADER + each_line("{},", BODY),
    "trailing delimiter in header": HEADER.replace("\n", ",\n") + BODY,
    "rows in quotes": each_line('"{}"'),
    "quoted commas": each_line('"{}"', GERMAN.replace(";", '","')),
    "header again": CLEAN.replace("\n50,", "\n\ufeff" + HEADER + "50,"),
    "remarks of two lines": HEADER.replace("\n", ",note\n") + each_line('{},"a ""b"",\nc"', BODY),
    "typographic minus": CLEAN.replace("-", "\u2212"),
}


@pytest.mark.parametrize("chunk_bytes", [61, 1 << 19])
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_resaved_file_reads_like_the_clean_one(save, form, chunk_bytes, monkeypatch, caplog):
    monkeypatch.setattr(text, "_CHUNK_BYTES", chunk_bytes)
    assert_array_equal(read(save(SAVED_AS[form]), times=["time_s"]), ROWS)
    assert not caplog.records


def test_the_header_is_found_and_peeking_consumes_nothing(save):
    with open_table(save("Title\n\n" + GERMAN), lambda names: "time_s" in names) as table:
        assert (table.names, table.header_row, table.preamble) == (NAMES, 3, ["Title", ""])
        assert table.peek(1) == [["0", "-2,50", "3,2500"]]
        row, values = next(table.blocks([2, "time_s"]))
    assert (row, values[0].tolist()) == (4, [3.25, 0])


def test_peeking_joins_a_field_of_two_lines(save):
    with open_table(save('a,b,c\n1,"x\ny",2\n')) as table:
        assert table.peek(2)[0] == ["1", "x y", "2"]


def test_texts_are_mapped_and_rows_not_kept_are_blank(save):
    path = save("a,b\nvolts,state\n1,C\nsum,3,4,5\n2,D\n")
    signs = {"b": {"C": 1.0, "D": -1.0}.__getitem__}
    values = read(path, ["a", "b"], texts=signs, keep=lambda fields: fields[0].isdigit())
    assert values.tolist() == [[1, 1], [2, -1]]


@pytest.mark.parametrize(
    ("content", "decimal", "expected"),
    [
        ('a,b\n"1,234.5",2\n', None, [1234.5, 2]),
        ("a;b\n1.234,5;2\n", None, [1234.5, 2]),
        ("a;b\n1\u00a0234,5;93%\n", None, [1234.5, 0.93]),
        ("a;b\n1,234;2\n", None, [1.234, 2]),
        ("a\tb\n1,234\t0,5\n", None, [1.234, 0.5]),
        ("a\tb\n1,234\t2\n", ",", [1.234, 2]),
        ("a\tb\n1,234\t2\n", ".", [1234, 2]),
        ("a;b\n1.234;2,5\n", ",", [1234, 2.5]),
        ("a,b\nN/A,1e3\n", None, [np.nan, 1000]),
    ],
)
def test_decimal_marks_and_grouped_digits(save, content, decimal, expected):
    assert_array_equal(read(save(content), ["a", "b"], Format(decimal=decimal)), [expected])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\tb\n1,234\t2\n", "row 2: 'a' holds '1,234'.*--decimal"),
        ("a;b\n2,5;1.234\n", "row 2: 'b' holds '1.234'.*--decimal"),
        ("a;b\n2.5;1\n2,5;1\n", "row 3: 'a' holds '2,5'.*--decimal"),
        ("a,b\n1,2\n1,2,5\n", "row 3: 3 fields.*semicolons"),
        ("a,b,c\n1,2,x\n1,2\n1,2,3,4\n", "row 3: 2 fields"),
        ("a,b\n1_0,2\n", "row 2: 'a' holds '1_0', not a number"),
        ('a,b,c\n1,2,"x\n3,4,y\n5,6,z"\n', "row 2: a quote is opened"),
        ("a,b\ns,mA\n1,2\n", "row 2: 'a' holds 's'"),
        ("a,b,a\n1,2,3\n", "more than one column 'a'"),
        ("Title\nx,y\n1,2\n", "the header must name 'a' and 'b', but has 'x, y'"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or encrypted Excel"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-6], "gzip data is damaged"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_place_and_cause(save, content, message):
    with pytest.raises(LogError, match=message):
        read(save(content), ["a", "b"])


def test_the_format_settles_what_is_not_detected(save):
    path = save(("\u96fb\u6c60\n" + CLEAN.replace(",", "~")).encode("shift_jis"))
    with open_table(path, format=Format(encoding="shift_jis", delimiter="~")) as table:
        assert (table.preamble, table.names) == (["\u96fb\u6c60"], NAMES)
    with pytest.raises(LogError, match="--encoding"):
        read(path, format=Format(encoding="utf-8"))


@pytest.mark.parametrize(
    "given", [{"encoding": "zip"}, {"delimiter": "ab"}, {"decimal": ";"}, {"date_order": "ydm"}]
)
def test_an_impossible_format_names_its_flag(given):
    with pytest.raises(LogError, match="--" + next(iter(given)).replace("_", "-")):
        Format(**given)


def test_a_last_line_cut_anywhere_is_left_out_with_a_warning(save, caplog):
    for cut in range(2, len(CLEAN.splitlines()[-1]) + 1):
        caplog.clear()
        assert_array_equal(read(save(CLEAN[:-cut])), ROWS[:-1])
        assert "row 13: the last line looks cut off" in caplog.text


@pytest.mark.parametrize(("last", "rows"), [("4.2", 7), ("4", 6)])
def test_a_short_last_number_is_kept_if_it_follows_on(save, caplog, last, rows):
    above = "".join(f"{row},4.1{row + 3}\n" for row in range(6))
    assert len(read(save(f"a,b\n{above}6,{last}"), ["a", "b"])) == rows
    assert "cut off" in caplog.text


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (lambda: b"1" * (3 << 20), "1,048,576 characters"),
        (lambda: "a,b," + "c," * 5000 + "\n", "4,096 columns"),
        (lambda: gzip.compress(b"a,b\n" + (b" " * 9999 + b"\n") * 2000), "200 times"),
    ],
)
def test_past_a_limit_the_file_is_refused(save, content, limit):
    with pytest.raises(LogError, match=limit):
        read(save(content()), ["a", "b"])


def test_memory_does_not_grow_with_the_file(save, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 1 << 14)

    def peak(repeats):
        path = save(HEADER + BODY * repeats)
        tracemalloc.start()
        with open_table(path) as table:
            assert sum(len(values) for _, values in table.blocks(NAMES)) == len(ROWS) * repeats
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(4000) < 1.5 * peak(400)


def test_a_pipe_is_read_like_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[SAVED_AS["gzip"]], daemon=True).start()
    assert_array_equal(read(pipe), ROWS)


def test_no_bytes_crash_the_reader(save):
    chance = random.Random(6)
    seeds = [each.encode() if isinstance(each, str) else each for each in SAVED_AS.values()]
    seeds += [
        (HEADER + f"{time},1,2\n" * 3).encode()
        for time in ("13/02/2024 1:02:03 PM", "2024-02-03T04:05:06+01:00", "1d 2:03:04.5", "3 Mar 24")
    ] * 5
    splices = [bytes([each]) for each in b'",;\t\n\r.:/-e09# \0\xff'] + [b"", b"9" * 400, b"nan", b"inf"]
    outcomes = set()
    for _ in range(1000):
        data = bytearray(chance.choice(seeds))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data) + 1)
            splice = chance.choice([*splices, chance.randbytes(5)])
            data[at : at + chance.choice([0, 0, 1, 1, 3, 999])] = splice
        try:
            read(save(bytes(data)), times=["time_s"])
            outcomes.add("read")
        except LogError as error:
            assert "\n" not in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_every_kind_of_table_takes_a_format(save):
    comma = Format(decimal=",")
    history = read_history(save("Pack 1\nCycle\tCapacity (Ah)\n1\t1,950\n"), format=comma)
    assert history["capacity_ah"].tolist() == [1.95]
    assert read_curve(save("SoC\tOCV (V)\n1\t4,200\n"), format=comma) == [(1, 4.2)]
    labels = read_labels(save("time_s,capacity_ah\n02/01/1970,2\n"), format=Format(date_order="dmy"))
    assert labels[0].tolist() == [86400]
    assert read_life(save("cycle\tpeak\n1\t3,700\n"), "", comma).features["peak"].tolist() == [3.7]


@pytest.mark.parametrize("command", [["forecast", "--eol-ah", "1.6"], ["fuse"]])
def test_the_flag_that_an_error_names_settles_it(save, command, capsys):
    path = save("cycle\tcapacity_ah\n" + "".join(f"{row}\t1,{990 - 3 * row}\n" for row in range(30)))
    assert main([*command, str(path)]) == 1
    assert "--decimal" in capsys.readouterr().err
    assert main([*command, str(path), "--decimal", ","]) == 0


def test_flags_for_a_log_do_not_spoil_the_clean_labels_beside_it(save):
    for content in ("time_s,capacity_ah\n0,1.950\n", "time_s\tcapacity_ah\n0\t1,950\n"):
        assert read_beside(read_labels, save(content), Format(decimal=","))[1].tolist() == [1.95]


def test_remarks_and_dates_in_a_table_of_features_are_left_out(save, caplog):
    life = read_life(save("Unnamed: 0;cycle;day;peak;note\n0;1;01.02.2024;3,7;\n1;2;02.02.2024;3,8;ok\n"), "")
    assert list(life.features) == ["peak"]
    assert "'note' holds text" in caplog.text


def test_health_in_per_cent_is_not_taken_for_a_feature(save):
    with pytest.raises(LogError, match="row 3: soh is a share"):
        read_life(save("Cell 1\ncycle,SoH (%),peak\n1,99,3.7\n"), "")
