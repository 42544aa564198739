import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols.vedirect import Blocks, VeDirectDecoder, number

from support.instruments import each_bit_flipped, heard, recorded

HEX_MESSAGE = b":A0102000543\n"
HISTORY = {
    "deepest_discharge_ah": ("H1", 1000),
    "cumulative_drawn_ah": ("H6", 1000),
    "cycles": ("H4", 1),
    "synchronisations": ("H10", 1),
}


def block(**fields):
    text = "".join(f"\r\n{label}\t{value}" for label, value in fields.items()).encode() + b"\r\nChecksum\t"
    return text + bytes([-sum(text) % 256])


LIVE = block(PID="0xA389", V=26100, I=-4250, T=-3, CE=-1500, SOC=912)


def test_every_recorded_block_decodes_as_expected(reference):
    for frame in recorded(reference, "vedirect"):
        if "voltage_v" in frame["expect"]:
            (reading,) = heard(VeDirectDecoder(), frame["data"])
            found = {key: getattr(reading, key.replace("consumed", "counter")) for key in frame["expect"]}
        else:
            assert not heard(VeDirectDecoder(), frame["data"])
            (history,) = Blocks().feed(frame["data"])
            found = {key: number(history, *HISTORY[key]) for key in frame["expect"]}
        for key, value in frame["expect"].items():
            assert found[key] == pytest.approx(value), frame["note"]


@pytest.mark.parametrize("size", [1, 7, 4096])
def test_hex_message_that_cuts_in_anywhere_does_not_break_the_checksum(size):
    for at in range(len(LIVE) + 1):
        readings = heard(VeDirectDecoder(), LIVE[:at] + HEX_MESSAGE + LIVE[at:] + LIVE, size)
        assert [(each.voltage_v, each.current_a) for each in readings] == [(26.1, -4.25)] * 2, at


@pytest.mark.parametrize("size", [1, 4096])
def test_checksum_may_be_any_byte(size):
    blocks = [
        block(PID="0x203", V=12000, I=5, SOC=1, BMV="A" * length + chr(code))
        for length in range(8)
        for code in range(0x3B, 0x7F)
    ]
    blocks = list({each[-1]: each for each in blocks}.values())
    assert len(blocks) == 256
    assert len(heard(VeDirectDecoder(), b"".join(blocks), size)) == 256


@given(st.binary(max_size=600), st.integers(0, len(LIVE) - 1), st.integers(1, 40))
def test_block_is_found_after_noise_and_a_torn_block(noise, cut, size):
    (reading,) = heard(VeDirectDecoder(), noise + LIVE[:cut] + LIVE, size)
    assert (reading.temperatures_c, reading.soc_pct, reading.counter_ah) == ((-3,), 91.2, -1.5)


def test_no_single_flipped_bit_gives_a_reading():
    assert not any(heard(VeDirectDecoder(), damaged) for damaged in each_bit_flipped(LIVE))


def test_cycles_come_from_the_history_block_before():
    readings = heard(VeDirectDecoder(), LIVE + block(H1=-9000, H4=31) + LIVE)
    assert [reading.cycles for reading in readings] == [None, 31]


@pytest.mark.parametrize(
    ("fields", "word"), [({"PPV": 130, "CS": 3}, "charger"), ({"SOC": "---", "MON": -9}, "energy meter")]
)
def test_current_that_is_not_the_batterys_is_refused(fields, word):
    decoder = VeDirectDecoder()
    assert not heard(decoder, block(PID="0xA053", V=13000, I=9000, **fields))
    assert word in decoder.remark


def test_long_silence_leaves_a_gap():
    decoder = VeDirectDecoder()
    assert [decoder.feed(LIVE, now_s)[0].after_gap for now_s in (0, 1, 600, 601)] == [
        False,
        False,
        True,
        False,
    ]
