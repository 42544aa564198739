import json

import numpy as np
import pytest

import edgesoh
from edgesoh.cli import main
from edgesoh.errors import ModelError
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, StoredPacks, learning
from edgesoh.gateway.store.labels import fit_fade
from edgesoh.health.source import Evidence
from edgesoh.simulate.duties import partial_cycles
from edgesoh.simulate.pack import SimulatedPack

from support.windows import briefly

PACK = edgesoh.Pack(100, "nmc", 1)
AGES = np.linspace(0, 300, 120)
TRUTH = 1 - 0.15 * (AGES / 300) ** 1.5


def offers(seed, bias_ah):
    rng = np.random.default_rng(seed)
    capacities = 100 * TRUTH + rng.normal(0, 2, len(AGES)) + bias_ah * rng.normal()
    return [Evidence(each, 2.0, {"curve": bias_ah}) for each in capacities]


@pytest.mark.parametrize("bias_ah", [0.0, 3.0])
def test_noise_averages_out_of_the_labels_but_a_shared_bias_stays_in_their_stated_error(bias_ah):
    fades = [fit_fade(AGES, offers(seed, bias_ah), 100) for seed in range(40)]
    actual = np.sqrt(np.mean([(fade.soh - TRUTH) ** 2 for fade in fades]))
    assert actual == pytest.approx(np.hypot(bias_ah / 100, 0.005), rel=0.35)
    assert 0.8 * actual < np.mean([fade.sigma for fade in fades]) < 1.5 * actual


def test_wild_offers_do_not_move_the_labels_and_one_count_removes_a_bias():
    given = offers(3, 6.0)
    assert np.abs(fit_fade(AGES, given, 100).soh - TRUTH).mean() > 0.02
    given[60] = Evidence(100 * TRUTH[60], 0.4)
    given[100:103] = [Evidence(40.0, 2.0)] * 3
    assert np.abs(fit_fade(AGES, given, 100).soh - TRUTH).mean() < 0.01


def never_emptied(folder, cycles, fade):
    """Its stored estimates are nonsense, which training must not notice."""
    simulated = SimulatedPack(PACK, fade_per_cycle=fade, interval_s=60)
    with Store(folder) as store:
        recorder = Recorder(store, "shed", PACK)
        for samples in partial_cycles(simulated, cycles, depth=(0.45, 0.65), full_every=2):
            recorder.feed(
                samples, lambda each: edgesoh.Estimate(time_s=each.time_s, capacity_ah=5.0, soh=0.05)
            )
        store.commit()
    return simulated


def test_a_pack_that_is_never_emptied_gets_a_model_that_states_the_labels_error(tmp_path, capsys):
    simulated = never_emptied(tmp_path, 50, 0.006)
    with briefly(250):
        assert main(["train", "--store", str(tmp_path), "--out", str(tmp_path / "m.tflite"), "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["counts"], said["anchors"] > 30) == (0, True)
    assert 1 < said["label_error"] < said["quantised_rmse"]

    model = edgesoh.load_model(tmp_path / "m.tflite")
    later = edgesoh.analyze(partial_cycles(simulated, 5, depth=(0.45, 0.6), seed=1), PACK, model)
    errors = [e.sources["lstm"] - 100 * simulated.soh_at(e.time_s) for e in later if "lstm" in e.sources]
    assert len(errors) >= 4
    assert np.sqrt(np.mean(np.square(errors))) < 1.5 * said["quantised_rmse"]
    # It inherits the anchors' error, so its agreement with them must not pass for certainty.
    assert later[-1].soh_high - later[-1].soh_low > 2 * said["label_error"] / 100


@pytest.mark.parametrize(("cycles", "said"), [(2, "too few labels"), (20, "too little wear")])
def test_a_history_with_little_to_teach_is_refused_with_advice(tmp_path, cycles, said):
    never_emptied(tmp_path, cycles, 0.0)
    with StoredPacks(tmp_path) as stored, pytest.raises(ModelError, match=f"'shed': {said}.*charge it full"):
        stored.train()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--store s --labels l.csv --out m", "--labels does not go with --store"),
        ("--store s --rated-ah 5 --out m", "--rated-ah does not go with --store"),
        ("--store s", "required: --out"),
        ("log.csv --out m", "required: --rated-ah, --chemistry"),
    ],
)
def test_flags_that_would_be_ignored_or_are_missing_are_named(capsys, words, said):
    with pytest.raises(SystemExit):
        main(["train", *words.split()])
    assert said in capsys.readouterr().err


def test_labels_that_may_all_be_far_off_are_refused():
    with pytest.raises(ModelError, match="too vague"):
        learning._require_signal(fit_fade(AGES, offers(0, 12.0), 100), "shed")
