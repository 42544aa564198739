from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from edgesoh import Engine, Pack, Samples
from edgesoh.errors import ModelError, StateError
from edgesoh.health.lstm import Model
from edgesoh.health.lstm.container import checksum
from edgesoh.simulate.duties import lab_cycles
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.state import layout

from support import lives, saved
from support.odd_lives import odd_life


@pytest.fixture(autouse=True)
def short_records():
    with lives.short_records():
        yield


def fed(pack, log, model=None):
    engine = Engine(pack, model)
    engine.feed(log)
    return engine


def through_restarts(pack, log, model, count):
    """The estimates and the states of a run that is cut at random, once they have proved those of a whole one."""
    cuts = [0, 1, 2, *sorted(np.random.default_rng(0).integers(2, len(log), count)), len(log)]
    engine, estimates, states = Engine(pack, model), [], []
    for start, end in pairwise(cuts):
        states.append(engine.save())
        engine = Engine.restore(states[-1], pack, model)
        estimates += engine.feed(log[start:end])
    unbroken = Engine(pack, model)
    assert estimates == unbroken.feed(log)
    states.append(engine.save())
    assert states[-1] == unbroken.save()  # so no digit differs that rounding would hide
    engine = Engine.restore(states[-1], pack, model)
    assert (engine.pack, engine.estimate, engine.dropped) == (
        unbroken.pack,
        unbroken.estimate,
        unbroken.dropped,
    )
    assert repr(engine._curves) == repr(unbroken._curves)
    assert engine.finish() == unbroken.finish()
    return estimates, states


def test_restarts_change_nothing_in_any_part_of_the_engine():
    sources, classes = set(), set()
    for life in lives.storage, lives.locomotive, lives.cycled, lives.windowed:
        estimates, states = through_restarts(*life(), count=15)
        sources |= {name for each in estimates for name in each.sources}
        for state in states:
            classes |= {name for path, name in saved.entries(saved.plain(state)) if path.endswith("@")}
    assert sources == {"count", "anchors", "curve", "fusion", "symbolic", "lstm"}
    assert classes == {*layout.PARTS, *layout.RECORDS}


@pytest.mark.parametrize("seed", [3, 7])
def test_restarts_change_nothing_in_an_odd_life(seed):
    through_restarts(*odd_life(seed, episodes=3), None, count=12)


def test_restart_at_every_sample_of_pulses_spikes_gaps_and_late_cell_voltages():
    rng, pack = np.random.default_rng(0), Pack(10, "nmc", 2)
    time_s = np.cumsum(rng.choice([10, 10, 10, 20, 20, 20, 20, -5, 400], 90))
    current_a = np.repeat(rng.choice([-5, 0, 5], 30), 3)
    cell_v = 3.7 + 0.01 * current_a + 0.3 * (np.arange(90) % 17 == 5)
    celsius = np.where(rng.random(90) < 0.3, np.nan, 20)
    engine, unbroken = Engine(pack), Engine(pack)
    for k in range(90):
        sample = Samples(
            time_s[k], current_a[k], 2 * cell_v[k], celsius[k], [cell_v[k]] * 2 if k > 30 else None
        )
        sample.after_gap = k == 60
        engine = Engine.restore(engine.save(), pack)
        assert engine.feed(sample) == unbroken.feed(sample)
    assert engine.save() == unbroken.save()
    assert set(engine.dropped) == {"out_of_order", "spikes"}


def test_saving_leaves_the_engine_as_it_was():
    pack, log, _ = lives.storage()
    engine, unsaved = fed(pack, log[:300]), fed(pack, log[:300])
    assert engine.save() == engine.save()
    assert engine.feed(log[300:600]) == unsaved.feed(log[300:600])
    assert engine.save() == unsaved.save()


def test_engine_that_has_seen_no_voltage_takes_any_pack():
    state = fed(Pack(100, "nmc"), Samples(0, 0, np.nan)).save()
    assert Engine.restore(state, Pack(5, "lfp")).pack == Pack(5, "lfp")


def test_state_stops_growing():
    simulated = SimulatedPack(Pack(100, "nmc", 1, eol_soh=1.1), interval_s=600, fade_per_cycle=0.0005)
    engine, sizes = Engine(simulated.pack), []
    for _ in range(2):
        engine.feed(Samples.join(lab_cycles(simulated, 40)))
        data = saved.plain(engine.save())
        assert len(data["assessment"]["_prognosis"].pop("_points")) <= 128
        sizes.append(sum(getattr(each, "size", 1) for _, each in saved.entries(data)))
    assert sizes[1] < sizes[0] + 20  # numbers; one kept for each cycle would add 40
    assert len(engine.save()) < 100_000


@pytest.fixture(scope="module")
def worn():
    """An engine at a state of health of about 0.9, and the next day of its pack's rest."""
    pack, log, _ = lives.storage()
    engine = fed(pack, log)
    engine.finish()
    rest = np.tile(log.table[-1], (30, 1))
    rest[:, 0] += 3600 * np.arange(1, 31)
    return engine.save(), pack, Samples.from_table(rest)


def next_day(worn, **changes):
    state, pack, rest = worn
    return Engine.restore(state, replace(pack, **changes)).feed(rest)[-1]


def test_new_end_of_life_remakes_the_forecast_at_once(worn):
    usual, later = next_day(worn), next_day(worn, eol_soh=0.7)
    assert later.soh == usual.soh
    assert later.rul_cycles > 1.3 * usual.rul_cycles > 0


def test_new_threshold_raises_and_clears_the_alarm_at_once(worn):
    state, pack, rest = worn
    soh = next_day(worn).soh
    alarmed = Engine.restore(state, replace(pack, alarm_soh=soh + 0.01))
    assert next_day((alarmed.save(), pack, rest), alarm_soh=soh + 0.01).alarm
    assert not next_day((alarmed.save(), pack, rest), alarm_soh=soh - 0.01).alarm


def test_spelling_out_what_was_inferred_is_no_change(worn):
    rate_c = saved.plain(worn[0])["assessment"]["_context"]["conditions"]["reference_c"]
    assert next_day(worn, series=4, reference_c=rate_c) == next_day(worn)


def test_new_voltage_curve_keeps_the_health_and_drops_what_was_learnt_of_the_old(worn):
    state, pack, _ = worn
    ocv = [(0, 3.0), (0.5, 3.7), (1, 4.2)]
    assert next_day(worn, ocv=ocv).soh == next_day(worn).soh
    before, after = saved.plain(state), saved.plain(Engine.restore(state, replace(pack, ocv=ocv)).save())
    for data, learnt in (before, True), (after, False):
        assert data["assessment"]["_sources"]["anchors"]["_gauge"]["_unknowns"].any() == learnt
        assert ("anchors voltage" in data["assessment"]["_tracker"]["_biases"]) == learnt


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rated_ah": 90}, "rated_ah was 100.0 and is now 90.0"),
        ({"chemistry": "lco"}, "chemistry was nmc and is now lco"),
        ({"series": 5}, "series was 4 and is now 5"),
        (
            {"empty_v": 3.1, "full_v": 4.1},
            "empty_v was 3.0 and is now 3.1, and full_v was 4.2 and is now 4.1",
        ),
        ({"reference_c": 2}, r"reference_c was 0\.\d+ and is now 2.0"),
    ],
)
def test_another_pack_is_refused_with_both_values(worn, change, message):
    with pytest.raises(StateError, match=message):
        next_day(worn, **change)


def variant(model, *, reference_c=None, histories=()):
    """The same graph, as if it had been trained on other logs."""
    other = Model(model._content)
    other._checksum = f"{checksum(model._content)} {reference_c} {len(histories)}"
    other.pack, other._histories = replace(model.pack, reference_c=reference_c), list(histories)
    return other


def test_another_model_keeps_the_health_and_loses_only_the_old_models_own():
    pack, log, model = lives.windowed()
    engine = fed(pack, log, model)
    before, belief = saved.plain(engine.save()), engine._assessment._tracker.belief()
    engine.adopt(variant(model))
    after = saved.plain(engine.save())
    assert engine._assessment._tracker.belief() == pytest.approx(belief, abs=1e-12)
    assert before["model_source"]["_long"] and not after["model_source"]["_long"]
    assert "lstm charge" in before["assessment"]["_tracker"]["_biases"]
    assert not after["assessment"]["_tracker"]["_biases"]
    for data in before, after:
        del data["model"], data["model_source"], data["assessment"]["_tracker"]
    np.testing.assert_equal(before, after)


@pytest.mark.parametrize("first", ["none", "cycle", "window"])
@pytest.mark.parametrize("second", ["none", "cycle", "window"])
def test_restoring_with_a_model_is_adopting_it(first, second):
    pack, log, cycle_model = lives.cycled()
    models = {"none": None, "cycle": cycle_model, "window": lives.windowed()[2]}
    engine = fed(pack, log[:300], models[first])
    restored = Engine.restore(engine.save(), pack, models[second])
    engine.adopt(models[second])
    estimates = engine.feed(log[300:])
    assert restored.feed(log[300:]) == estimates
    assert ("lstm" in estimates[-1].sources) == (second == "cycle")  # the other knows no such rate


def test_same_model_loaded_again_is_no_change():
    pack, log, model = lives.windowed()
    engine = fed(pack, log, model)
    state = engine.save()
    engine.adopt(Model(model._content))
    assert engine.save() == state


def test_model_that_does_not_fit_changes_nothing():
    pack, log, _ = lives.locomotive()
    engine, model = fed(pack, log[:500]), lives.cycled()[2]
    state = engine.save()
    with pytest.raises(ModelError, match="lead-acid"):
        engine.adopt(model)
    with pytest.raises(ModelError, match="lead-acid"):
        Engine.restore(state, pack, model)
    assert engine.save() == state


def test_reference_rate_follows_a_model_only_until_there_is_evidence():
    pack, log, model = lives.windowed()
    slow, fast = variant(model, reference_c=0.2), variant(model, reference_c=2.0)

    def last_soh(first, second, cut):
        engine = fed(pack, log[:cut], first)
        engine.adopt(second)
        return engine.feed(log[cut:])[-1].soh

    assert last_soh(slow, fast, 5) == last_soh(fast, fast, 5)
    # Later, labels made at 2 C are referred to the 0.2 C in force, at which a pack gives more.
    assert last_soh(slow, fast, 1000) > last_soh(slow, slow, 1000) + 0.005


def test_forecast_takes_up_a_new_models_sisters(worn):
    state, pack, rest = worn
    ages = np.linspace(0, 40, 41)
    sisters = [
        np.array([ages, 0.94 - 0.004 * ages - knee * np.maximum(ages - 20, 0) ** 2])
        for knee in (2e-4, 3e-4, 4e-4)
    ]
    engine = Engine.restore(state, pack, variant(lives.cycled()[2], histories=sisters))
    assert engine.feed(rest)[-1].rul_cycles < 0.9 * next_day(worn).rul_cycles
