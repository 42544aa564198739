import math

import pytest

from edgesoh.errors import LinkError
from edgesoh.link.protocols.lines import LinesDecoder

from support.instruments import heard


def values(text, dialect=None, size=4096):
    return [
        (each.voltage_v, each.current_a) for each in heard(LinesDecoder(dialect=dialect), text.encode(), size)
    ]


@pytest.mark.parametrize("size", [1, 4096])
@pytest.mark.parametrize(
    "text",
    [
        "voltage_v,current_a\n12.5,-1.25\n",
        "booting\r\n# Current (mA); Voltage [mV]; relay\r\n-1250; 12500; on\r\n",
        "Voltage / V;Current / A\r12,5;-1,25\r",
        "\ufeffVOLTAGE_V\tcurrent_mA\t\n12.5\t-1.25e3\t\n",
        "voltage_v  current_a\n  12.5  -1.25\n",
    ],
)
def test_header_gives_the_order_and_units(text, size):
    assert values(text, size=size) == [(12.5, -1.25)]


def test_cells_are_put_in_order_and_may_be_unmeasured():
    text = b"cell2_mv,cell1_mv,cell3_v,temp1_c,Temperature2 (\xb0C),voltage_v,current_a\n3302,3301,,nan,-4,9.9,0\n"
    (reading,) = heard(LinesDecoder(), text)
    assert reading.cell_voltages_v == pytest.approx((3.301, 3.302, math.nan), nan_ok=True)
    assert reading.temperatures_c == (-4,)


def test_first_line_is_dropped_as_its_head_may_be_missing():
    assert values("2.5,7,100\n12.5,7,100\n", "voltage_v,skip,current_ma") == [(12.5, 0.1)]


@pytest.mark.parametrize(
    "torn",
    ["12.5", "12.5,1.012.5,1.0", "12.5,", "112.5,1.0", "2.5,1.0", "12.5,1\x000", "12.5,inf", "12.5,1e999"],
)
def test_torn_line_is_dropped_and_remarked_on(torn):
    decoder = LinesDecoder(dialect="voltage_v,current_a")
    readings = heard(decoder, f"\n12.5,1.0\n{torn}\n12.4,1.0\n".encode())
    assert [reading.voltage_v for reading in readings] == [12.5, 12.4]
    assert "torn" in decoder.remark


def test_tail_of_an_endless_line_is_not_read():
    assert values("\n" + " " * 9000 + "2.5,1\n12.5,1\n", "voltage_v,current_a", 100) == [(12.5, 1)]


def test_leap_in_voltage_that_lasts_is_kept():
    assert [volts for volts, _ in values("\n0,0\n12.5,0\n12.4,0\n", "voltage_v,current_a")] == [0, 12.5, 12.4]


@pytest.mark.parametrize(
    ("clock_s", "expected_s", "gaps"),
    [
        ([50, 60, 70, 75], [0, 10, 20, 25], []),
        ([50, 51, 5052, 53], [0, 1, 3], []),
        ([50, 51, 2, 53], [0, 1, 3], []),
        ([50, 51, 0, 1], [0, 1, 1.001, 2.001], [2]),
        ([50, 51, 950, 951], [0, 1, 900, 901], [2]),
    ],
)
def test_device_clock_spaces_the_readings_unless_a_line_is_torn(clock_s, expected_s, gaps):
    text = "time_ms,voltage_v,current_a\n" + "".join(f"{1000 * each},3.7,1\n" for each in clock_s)
    readings = heard(LinesDecoder(), text.encode())
    assert [reading.time_s - 1000 for reading in readings] == pytest.approx(expected_s)
    assert [index for index, reading in enumerate(readings) if reading.after_gap] == gaps


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("voltage,current_a", "voltage_v or voltage_mv"),
        ("voltage_v,current_\u00b5a", "current_a or current_ma"),
        ("voltage_v,current_a,time", "time_s or time_ms"),
        ("voltage_v,current_a,temperature_f", "temperature_c"),
        ("voltage1_v,voltage2_v,current_a", "not the only column"),
    ],
)
def test_ambiguous_names_give_no_reading(names, cause):
    decoder = LinesDecoder()
    assert not heard(decoder, f"{names}\n3,1\n3,1,2\n".encode())
    assert cause in decoder.remark
    with pytest.raises(LinkError, match=cause):
        LinesDecoder(dialect=names)


@pytest.mark.parametrize(
    ("names", "cause"), [("voltage_v", "the current"), ("volts,current_a", "'volts'"), ("", "voltage")]
)
def test_dialect_must_name_known_columns(names, cause):
    with pytest.raises(LinkError, match=cause):
        LinesDecoder(dialect=names)


def test_unclear_header_ends_the_readings_but_a_message_does_not():
    text = "voltage_v,current_a\nchecking voltage and current\n3.7,1\ncurrent,voltage\n3.6,3.7\n"
    assert values(text) == [(3.7, 1)]


def test_dialect_settles_a_header_without_units():
    assert values("Voltage,Current\n3700,20\n", "voltage_mv,current_ma") == [(3.7, 0.02)]


def test_numbers_without_a_header_ask_for_the_dialect():
    decoder = LinesDecoder()
    assert not heard(decoder, b"3.7,1\n3.7,1\n")
    assert "--dialect" in decoder.remark
