import math

import numpy as np
import pytest

import edgesoh
from edgesoh.health.context import Context
from edgesoh.health.lstm.window import Known, WindowInputs, WindowSource

from support.windows import PACK, offers, phases, run, sister_model


@pytest.mark.parametrize("soh", [0.95, 0.8])
@pytest.mark.parametrize("ends", [(0.1, 0.45), (0.5, 0.9), (0.85, 0.5), (0.5, 0.1), (0.05, 0.95)])
def test_any_part_of_a_charge_or_discharge_tells_the_capacity(soh, ends):
    (offer,) = offers(run(soh, *ends))
    assert offer.capacity_ah == pytest.approx(2 * soh, abs=0.03)


def test_model_carries_over_to_another_size_series_count_and_sampling_rate():
    large = edgesoh.Pack(280.0, "nmc", 14)
    (small_offer,) = offers(run(0.85, 0.3, 0.7))
    (large_offer,) = offers(run(0.85, 0.3, 0.7, pack=large, step_s=3.0), pack=large)
    assert large_offer.capacity_ah == pytest.approx(140 * small_offer.capacity_ah, rel=0.003)


def test_log_without_temperature_is_read():
    (offer,) = offers(run(0.85, 0.3, 0.7, celsius=None))
    assert offer.capacity_ah == pytest.approx(1.7, abs=0.03)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate_c": 1.0}, "ran at 1.00 C"),
        ({"rate_c": 0.2}, "ran at 0.20 C"),
        ({"celsius": 5.0}, "ran at 5 degrees"),
        ({"celsius": 45.0}, "ran at 45 degrees"),
        ({"shift_v": -0.35}, "lay outside"),
    ],
)
def test_unfamiliar_conditions_are_passed_over_and_explained_once(options, cause, caplog):
    assert offers(*(run(0.9, 0.2, 0.55, day=day, **options) for day in range(2))) == [None, None]
    (warning,) = caplog.messages
    assert cause in warning


def test_stated_doubt_covers_the_errors():
    rng = np.random.default_rng(0)
    scores = []
    for soh, start in zip(rng.uniform(0.76, 0.98, 30), rng.uniform(0.05, 0.6, 30), strict=True):
        (offer,) = offers(run(soh, start, start + 0.35, shift_v=rng.normal(0, 0.002)))
        scores.append((offer.capacity_ah - 2 * soh) / math.hypot(offer.sigma_ah, *offer.biases_ah.values()))
    assert 0.15 < np.std(scores) < 1.2


def test_estimate_follows_a_pack_that_only_does_partial_charges():
    rng, sohs = np.random.default_rng(0), np.linspace(0.97, 0.8, 40)
    starts = rng.uniform(0.1, 0.55, len(sohs))
    log = [
        run(soh, start, start + 0.35, day=day)
        for day, (soh, start) in enumerate(zip(sohs, starts, strict=True))
    ]
    last = edgesoh.analyze(log, PACK, sister_model())[-1]
    assert last.soh == pytest.approx(0.8, abs=0.015)
    assert last.soh_low < 0.8 < last.soh_high


def scripted(outputs, *runs, kept=0.0):
    """The offers of a source whose graph gives `outputs` in turn, each a SoH and a relative deviation."""
    known = Known([3.4, 4.2], [0.5, 0.5], None, [3.4, 4.2], [0.0, 1.0], 0.9, kept=kept, level=0.01)
    inputs = WindowInputs(0.0, [math.log(0.7), 0.0], {"charge": known})
    answers = (np.array([math.log(soh), math.log(sigma / 0.02) / 2]) for soh, sigma in outputs)
    source = WindowSource(inputs, lambda _rows: next(answers), Context(PACK), None)
    return [source.observe(phase) for phase in phases(*runs)]


@pytest.mark.parametrize("output", [(0.9, 0.08), (0.4, 0.01), (math.nan, 0.01)])
def test_vague_wild_and_missing_answers_are_not_offered(output):
    assert scripted([output], run(0.9, 0.2, 0.6)) == [None]


def test_direction_that_was_not_learnt_is_passed_over(caplog):
    assert scripted([], run(0.9, 0.6, 0.2)) == [None]
    assert "passes over a discharge" in caplog.text


def test_doubt_grows_beyond_the_labels():
    inside, beyond = scripted([(0.75, 0.01), (0.6, 0.01)], run(0.75, 0.2, 0.6), run(0.6, 0.2, 0.6, day=1))
    assert inside.sigma_ah == pytest.approx(0.015)
    assert beyond.sigma_ah > 5 * inside.sigma_ah


def test_window_is_corrected_by_the_error_on_the_same_part_of_a_long_stretch():
    long, window, part_of_long, long_again = (1.0, 0.01), (0.945, 0.01), (1.05, 0.01), (1.0, 0.01)
    runs = run(1.0, 0.05, 0.95), run(0.9, 0.3, 0.6, day=1)
    _, offer = scripted([long, window, part_of_long, long_again], *runs, kept=1.0)
    assert (offer.plain_ah, offer.capacity_ah) == pytest.approx((1.89, 1.8))


def test_biases_of_a_window_do_not_depend_on_earlier_readings():
    """Sizes that followed the readings would let the tracker explain all ageing away as bias."""
    runs = [run(0.9, 0.3, 0.6, day=day) for day in range(8)]
    fallen, level = ([(soh, 0.01) for soh in np.linspace(first, 0.8, 8)] for first in (1.0, 0.8))
    assert scripted(fallen, *runs)[-1].biases_ah == scripted(level, *runs)[-1].biases_ah != {}
