import numpy as np
import pytest

import edgesoh
from edgesoh.errors import ModelError

from support.ageing import PACK, YOUNG_SOH, ageing_log, discharge_end_s, lstm_soh, young_model
from support.windows import LIVES, briefly, life, offers, run, sister_model

YOUNG = ageing_log(YOUNG_SOH)
ENDS_S = discharge_end_s(np.arange(len(YOUNG_SOH)), YOUNG_SOH)


def train(logs=(YOUNG,), **options):
    return edgesoh.train(logs, PACK, **{"inputs": "cycle", **options})


def test_seed_alone_decides_the_file(tmp_path):
    def content(model):
        model.save(tmp_path / "m.tflite")
        return (tmp_path / "m.tflite").read_bytes()

    assert content(train(seed=0)) == content(young_model()) != content(train(seed=1))


def test_report_describes_the_labels_and_the_cost_of_quantisation():
    report = young_model().report
    assert (report.examples, report.held_out) == (24, 6)
    assert (report.soh_low, report.soh_high) == pytest.approx((0.9, 1.0), abs=1e-3)
    assert min(map(abs, report.features.values())) >= 0.8
    assert abs(report.quantised_rmse - report.float_rmse) < 0.1


def test_sparse_unordered_labels_are_interpolated_but_not_extended():
    checked = [20, 2, 11]
    model = train(labels=[(ENDS_S[checked] + 600, 1.6 * YOUNG_SOH[checked])])
    assert model.report.examples == 19
    assert lstm_soh(ageing_log([0.95]), model) == pytest.approx([0.8 * 0.95], abs=0.005)


def test_packs_are_pooled_a_useless_log_is_named_and_progress_rises(caplog):
    told = []
    logs = [ageing_log(YOUNG_SOH[:8]), YOUNG[:100], [ageing_log(YOUNG_SOH[-8:])]]
    assert train(logs, progress=lambda *call: told.append(call)).report.examples == 16
    (warning,) = caplog.messages
    assert warning.startswith("log 2 was not used")
    assert told == sorted(told)
    assert (told[0], told[-1]) == (("reading", 0), ("training", 1))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"logs": []}, "found 0 of the 12"),
        ({"logs": [ageing_log(YOUNG_SOH[:5])]}, "found 5 of the 12"),
        ({"logs": [ageing_log([0.9] * 12)]}, "capacity varies by 0.0%"),
        ({"logs": "log.csv"}, "put a single one in a list"),
        ({"inputs": "spectra"}, "unknown inputs"),
        ({"seed": -1}, "seed"),
        ({"labels": []}, "0 labels for 1 logs"),
        ({"labels": [(ENDS_S, [2.0])]}, "two arrays"),
        ({"labels": [np.column_stack([ENDS_S, 2 * YOUNG_SOH])]}, "two arrays"),
        ({"labels": [(ENDS_S, 2000 * YOUNG_SOH)]}, "check the unit"),
        ({"labels": [(ENDS_S + 1.7e9, 2 * YOUNG_SOH)]}, "own clock"),
        ({"labels": [(ENDS_S, np.resize([2.0, 1.8], 24))]}, "no feature follows"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(ModelError, match=cause):
        train(**options)


def test_windows_are_the_default_and_quantisation_costs_little():
    model = sister_model()
    assert (model.inputs, model.report.examples) == ("window", 56)
    assert (model.report.soh_low, model.report.soh_high) == pytest.approx((0.74, 1.0), abs=1e-3)
    assert model.report.quantised_rmse == pytest.approx(model.report.float_rmse, abs=0.05)


def test_window_model_learns_from_counts_and_survives_its_file(tmp_path):
    with briefly(100):
        model = train([ageing_log(np.linspace(1.0, 0.8, 14))], inputs="window")
    model.save(tmp_path / "m.tflite")
    discharge = ageing_log([0.88])
    part = discharge[discharge.time_s < 3000]
    (soh,) = lstm_soh(part, edgesoh.load_model(tmp_path / "m.tflite"))
    assert [soh] == lstm_soh(part, model).tolist() == pytest.approx([0.88], abs=0.02)


def test_window_labels_are_interpolated_and_the_seed_decides_the_model():
    log, (time_s, capacity_ah) = life(LIVES[0], ends=[(0.05, 0.95)])
    sparse = [([time_s[0], time_s[-2]], 0.9 * capacity_ah[[0, -2]])]
    with briefly(60):
        first, again = (train([log], inputs="window", labels=sparse) for _ in range(2))
    assert first.report == again.report
    assert first.report.examples == 13
    (offer,) = offers(run(0.9, 0.2, 0.8), model=first)
    assert offer.plain_ah == pytest.approx(0.9 * 1.8, abs=0.03)


def test_partial_cycles_without_labels_are_refused_for_windows():
    with pytest.raises(ModelError, match=r"found 0 steady stretches.*--labels"):
        train([life(LIVES[0])[0]], inputs="window")


def test_model_of_a_real_cells_youth_follows_the_rest_of_its_life(reference):
    stem, pack = reference / "data/nasa/B0005", edgesoh.Pack(2.0, "nca", 1)
    samples = edgesoh.Samples.join(edgesoh.read_log(f"{stem}.csv.gz"))
    cycle = np.loadtxt(f"{stem}.csv.gz", delimiter=",", skiprows=1, usecols=4)
    cycles, true_ah = np.loadtxt(f"{stem}.labels.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    early = cycle < cycles[int(0.4 * len(cycles))]
    model = edgesoh.train([samples[early]], pack, inputs="cycle")

    truth = dict(zip(cycles, true_ah, strict=True))
    errors_ah = [
        each.sources["lstm"] - truth[cycle[np.searchsorted(samples.time_s, each.time_s)]]
        for each in edgesoh.analyze([samples[~early]], pack, model)
        if "lstm" in each.sources
    ]
    assert len(errors_ah) >= 0.95 * 0.6 * len(cycles)
    assert np.sqrt(np.mean(np.square(errors_ah))) / true_ah[0] < 0.0062  # the paper's figure
