from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols.atorch import AtorchDecoder

from support.instruments import each_bit_flipped, heard, recorded


def frame(device=2, milliamps=2500):
    covered = bytes([1, device, 0, 0, 126]) + milliamps.to_bytes(3, "big") + bytes([0, 1, 44]) + bytes(22)
    return b"\xff\x55" + covered + bytes([sum(covered) % 256 ^ 0x44])


def test_every_recorded_frame_gives_its_voltage_current_and_charge(reference):
    for each in recorded(reference, "atorch-dl24"):
        (reading,) = heard(AtorchDecoder(), each["data"])
        expected = [each["expect"][key] for key in ("voltage_v", "current_a", "step_ah")]
        assert [reading.voltage_v, reading.current_a, -reading.counter_ah] == expected
        assert reading.temperatures_c == ()  # the frame's is the instrument's own


@given(st.binary(max_size=300), st.integers(1, 80))
def test_joined_frames_are_found_after_noise_in_pieces_of_any_size(noise, size):
    readings = heard(AtorchDecoder(), noise + frame() + frame(), size)
    assert [(each.voltage_v, each.current_a, each.counter_ah) for each in readings] == [
        (12.6, -2.5, -3.0)
    ] * 2


def test_torn_frame_that_passes_the_checksum_by_chance_does_not_hide_the_next():
    for milliamps in range(256):
        readings = heard(AtorchDecoder(), frame(milliamps=milliamps)[:10] + frame())
        assert [reading.current_a for reading in readings] == [-2.5]


def test_no_single_flipped_bit_gives_a_reading():
    assert not any(heard(AtorchDecoder(), damaged) for damaged in each_bit_flipped(frame()))


def test_meter_with_another_layout_is_refused():
    decoder = AtorchDecoder()
    assert not heard(decoder, frame(device=3))
    assert "USB" in decoder.remark
