import numpy as np
import pytest

import edgesoh
from edgesoh.errors import ModelError

from support.ageing import PACK, YOUNG_SOH, ageing_log, discharge_end_s, lstm_soh, young_model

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
