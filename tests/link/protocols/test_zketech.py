from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh.link.protocols.zketech import ZketechDecoder, report

from support.instruments import each_bit_flipped, heard, recorded


def frame(kind=10, steps=150, millivolts=3700, charge=(0, 12), model=9, reduced=True):
    payload = bytes([kind, *divmod(steps, 240), *divmod(millivolts, 240), *charge, *bytes(8), model])
    check = reduce(xor, payload)
    return bytes([0xFA, *payload, check - 240 if reduced and check >= 240 else check, 0xF8])


def test_every_recorded_frame_decodes_as_expected(reference):
    for each in recorded(reference, "zketech-ebc"):
        (reading,) = heard(ZketechDecoder(), each["data"])
        said = report(each["data"][1:-2])
        assert each["expect"] == {
            "voltage_v": reading.voltage_v,
            "current_a": reading.current_a,
            "step_ah": abs(reading.counter_ah),
            "state": ("idle", "running", "finished")[said.state],
            "program": said.program,
            "model": said.model,
        }


@pytest.mark.parametrize(
    ("kind", "model", "amps"), [(10, 9, -1.5), (11, 6, -1.5), (12, 9, 1.5), (114, 5, 0.15), (110, 5, -0.15)]
)
def test_program_gives_the_sign_and_model_the_scale(kind, model, amps):
    assert heard(ZketechDecoder(), frame(kind, model=model))[0].current_a == amps


@pytest.mark.parametrize(("count", "ah"), [(9999, 9.999), (32768 + 1000, 10.0), (53248 + 2000, 200.0)])
def test_charge_counter_has_three_ranges(count, ah):
    assert heard(ZketechDecoder(), frame(charge=divmod(count, 240)))[0].counter_ah == -ah


@pytest.mark.parametrize("reduced", [True, False])
def test_check_byte_is_taken_in_either_form(reduced):
    frames = [frame(steps=steps, reduced=reduced) for steps in range(480)]
    assert any(each[-2] == 0xFA for each in frames) != reduced
    assert len(heard(ZketechDecoder(), b"".join(frames), 5)) == 480


@given(st.binary(max_size=300), st.integers(0, 18), st.integers(1, 40))
def test_frames_are_found_after_noise_echo_and_a_torn_frame(noise, cut, size):
    stream = noise + ZketechDecoder.greeting + frame()[:cut] + frame(steps=1) + frame(steps=2)
    assert [reading.current_a for reading in heard(ZketechDecoder(), stream, size)] == [-0.01, -0.02]


def test_no_single_flipped_bit_gives_a_reading():
    assert not any(heard(ZketechDecoder(), damaged) for damaged in each_bit_flipped(frame()))


def test_scale_of_an_undescribed_model_is_not_guessed():
    decoder = ZketechDecoder()
    assert not heard(decoder, frame(model=10))
    assert "model 10" in decoder.remark
