import pytest

from edgesoh.errors import LinkError
from edgesoh.link.protocols.scpi import ScpiDecoder, number

from support.instruments import pieces, recorded

VOLTAGE, CURRENT = range(2)


def replies(decoder, which, data, size=4096):
    decoder.expect(decoder.queries[which])
    return [reply for piece in pieces(data, size) if (reply := decoder.feed(piece)) is not None]


def test_every_constructed_reply_decodes_as_expected(reference):
    decoder = ScpiDecoder(dialect="korad")
    asked = [query.request.hex() for query in decoder.queries]
    never_asked = {"power_w": b"W", "step_ah": b"AH", "elapsed_min": b"M"}
    for frame in recorded(reference, "scpi-loads"):
        if frame["request_hex"] in asked:
            assert replies(decoder, asked.index(frame["request_hex"]), frame["data"]) == [frame["expect"]]
        else:
            ((key, value),) = frame["expect"].items()
            assert number(frame["data"].strip(), never_asked[key]) == abs(value)
            assert not replies(decoder, VOLTAGE, frame["data"]) + replies(decoder, CURRENT, frame["data"])


@pytest.mark.parametrize("size", [1, 4096])
@pytest.mark.parametrize(
    ("dialect", "baud", "sent", "volts", "amps"),
    [
        ("korad", 115200, b":MEAS:VOLT?\n:MEAS:CURR?\n", b"12.500V\n", b"1.2500A\n"),
        ("et54", 9600, b"MEAS1:VOLTAGE?\nMEAS1:CURRENT?\n", b"R12.500\r\n", b"R 1.250\r\n"),
        ("et54-2", 9600, b"MEAS2:VOLTAGE?\nMEAS2:CURRENT?\n", b"12.500\r\n", b"1.250\r\n"),
        ("itech", 115200, b"MEAS:VOLT:DC?\nMEAS:CURR:DC?\n", b"12.5\n", b"1.25\n"),
        ("rigol", 9600, b":MEAS:VOLT:DC?\n:MEAS:CURR:DC?\n", b"1.25E+01\n", b"+1.250000\n"),
    ],
)
def test_each_model_is_read_through_noise_and_echo(dialect, baud, sent, volts, amps, size):
    decoder = ScpiDecoder(dialect=dialect)
    assert (decoder.baud, b"".join(query.request for query in decoder.queries)) == (baud, sent)
    assert replies(decoder, VOLTAGE, b"\xff7\x00\n" + sent + volts, size) == [{"voltage_v": 12.5}]
    assert replies(decoder, CURRENT, sent + amps, size) == [{"current_a": -1.25}]


@pytest.mark.parametrize(
    "line",
    [b"486", b".486", b"\xb12.5", b"12.512.5", b"9.9E37", b"nan", b"1.0e999", b"12.5mV", b"x" * 99 + b"2.5"],
)
def test_torn_or_overflowing_reply_is_no_value(line):
    assert not replies(ScpiDecoder(dialect="itech"), VOLTAGE, line + b"\n", 3)


@pytest.mark.parametrize(
    ("dialect", "volts", "amps"), [("korad", b"3.7V\n", b"0.5A\n"), ("itech", b"3.7\n", b"0.5\n")]
)
def test_repeated_voltage_is_not_taken_for_the_current(dialect, volts, amps):
    decoder = ScpiDecoder(dialect=dialect)
    assert replies(decoder, VOLTAGE, volts)
    assert replies(decoder, CURRENT, volts + amps) == [{"current_a": -0.5}]


@pytest.mark.parametrize("dialect", [None, "MEAS:VOLT?;:INP ON"])
def test_only_a_listed_model_is_accepted(dialect):
    with pytest.raises(LinkError, match="--dialect one of korad"):
        ScpiDecoder(dialect=dialect)
