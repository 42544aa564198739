import numpy as np
import pytest

import edgesoh
from edgesoh.phases import find_phases

from support.ageing import PACK, YOUNG_SOH, ageing_log, lstm_soh, without_temperature, young_model

WORN_SOH = np.linspace(0.9, 0.7, 12)


def offers(samples):
    source = young_model().source(PACK)
    return [offer for phase in find_phases([samples], PACK)[1] if (offer := source.observe(phase))]


def test_model_follows_a_cell_far_below_its_training_range():
    assert lstm_soh(ageing_log(WORN_SOH), young_model()) == pytest.approx(WORN_SOH, abs=0.01)


def test_interval_holds_the_truth_and_widens_beyond_the_training_range():
    found = offers(ageing_log(WORN_SOH))
    for offer, soh in zip(found, WORN_SOH, strict=True):
        assert abs(offer.capacity_ah - 2 * soh) < 1.645 * offer.sigma_ah
    assert found[-1].sigma_ah / found[-1].capacity_ah > 1.2 * found[0].sigma_ah / found[0].capacity_ah


def test_model_of_a_cell_serves_a_large_pack_sampled_at_another_rate():
    samples = ageing_log([0.93, 0.85], rated_ah=50, series=14, step_s=3)
    found = lstm_soh(samples, young_model(), edgesoh.Pack(50, "nmc", 14))
    assert found == pytest.approx([0.93, 0.85], abs=0.01)


def test_missing_temperature_is_masked_and_widens_the_interval():
    assert "svd_temperature" in young_model().report.features
    samples = ageing_log(WORN_SOH)
    masked = offers(without_temperature(samples))
    assert [offer.capacity_ah / 2 for offer in masked] == pytest.approx(WORN_SOH, abs=0.015)
    relative = [found[0].sigma_ah / found[0].capacity_ah for found in (masked, offers(samples))]
    assert relative[0] > relative[1]


def test_model_trained_without_temperature_ignores_it():
    model = edgesoh.train([without_temperature(ageing_log(YOUNG_SOH))], PACK, inputs="cycle")
    assert set(model.report.features) <= {"svd_voltage", "ic_peak", "ic_peak_v", "tvc"}
    assert lstm_soh(ageing_log([0.85], ambient_c=45), model) == pytest.approx([0.85], abs=0.01)


def test_estimate_uses_no_later_discharge():
    whole = lstm_soh(ageing_log(WORN_SOH), young_model())
    np.testing.assert_array_equal(lstm_soh(ageing_log(WORN_SOH[:5]), young_model()), whole[:5])


@pytest.mark.parametrize(
    ("soh", "conditions", "reason"),
    [
        (0.9, {"rate_c": 0.5}, "0.50 C"),
        (0.9, {"ambient_c": 0}, "degrees C"),
        (0.9, {"ripple": 0.3}, "not one steady"),
        (0.3, {}, "too unlike"),
    ],
)
def test_unfamiliar_discharges_are_passed_over_with_one_warning(soh, conditions, reason, caplog):
    assert not offers(ageing_log([soh, soh], **conditions))
    (warning,) = caplog.messages
    assert reason in warning
