import numpy as np
import pytest

from edgesoh import EdgesohError, fuse
from edgesoh.health.fusion import scores

CYCLE = np.arange(200.0)
SOH = 1 - 0.001 * CYCLE


def cell(seed, turn=100):
    """`early` stalls at the turn, and `late`, which rises, is right only from then on."""
    noise = np.random.default_rng(seed).normal(0, 3e-4, (3, 200))
    return {
        "cycle": CYCLE,
        "soh": SOH,
        "early": 50 * (np.maximum(SOH, SOH[turn]) + noise[0]),
        "late": 0.1 / (np.where(turn > CYCLE, 1, SOH) + noise[1]),
        "idle": -3 + noise[2],
    }


def test_scores_by_hand():
    values = np.array([4, 5, 3, np.nan, 2, 1])
    assert scores.normalise(values, rises=False) == pytest.approx(values / 5, nan_ok=True)
    assert scores.normalise(-values, rises=True) == pytest.approx(1 / values, nan_ok=True)
    assert scores.monotonicity(values) == 0.5
    assert scores.trendability(np.array([3.0, 1, 2]), np.arange(3.0)) == pytest.approx(0.5)
    lives = [np.array([1, 0.7]), np.array([1, 0.9])]
    assert scores.prognosability(lives) == pytest.approx(np.exp(-(0.02**0.5) / 0.2))


@pytest.mark.parametrize("segments", [None, 3])
def test_finds_the_bends_though_cycles_are_skipped(segments):
    cycle = np.delete(CYCLE, np.s_[10:40:2])
    values = np.interp(cycle, [0, 60, 140, 199], [1, 0.9, 0.9, 0.7])
    values += np.random.default_rng(0).normal(0, 3e-4, len(cycle))
    found = fuse({"cycle": cycle, "x": values}, segments=segments).segments["x"]
    assert found == pytest.approx([0, 60, 140], abs=2)


@pytest.mark.parametrize("segments", [1, 2, 7])
def test_gives_the_wanted_number_of_segments(segments):
    assert {len(each) for each in fuse(cell(0), segments=segments).segments.values()} == {segments}


def test_without_labels_weight_moves_to_the_feature_that_moves():
    fusion = fuse(cell(0))
    assert fusion.weights["early"][50] > 0.95 < fusion.weights["late"][150]
    assert fusion.rmse < 0.005 < fuse(cell(0), segments=1).rmse / 2


def test_a_feature_that_slept_carries_on_from_the_fused_health():
    table = {**cell(0), "late": np.minimum(SOH + 0.1, 1)}
    assert fuse(table).soh == pytest.approx(SOH, abs=0.01)


@pytest.mark.parametrize("turn", [70, 130])
def test_with_labels_each_cell_switches_at_its_own_breakpoint(turn):
    fusion = fuse(cell(0, turn), [cell(1, 90), cell(2, 110)])
    assert np.mean(np.abs(fusion.soh - SOH) < 0.005) > 0.98
    assert fusion.weights["idle"].max() == 0


def test_more_features_are_chosen_when_their_errors_cancel():
    table = {"cycle": CYCLE, "soh": SOH, "a": 1 - 0.0009 * CYCLE, "b": 1 - 0.0011 * CYCLE, "c": SOH**3}
    fusion = fuse(table, [table])
    assert [each[-1] for each in fusion.weights.values()] == pytest.approx([0.5, 0.5, 0], abs=0.01)


@pytest.mark.parametrize("train", [[], [cell(1)]])
def test_the_tables_own_soh_never_reaches_the_estimate(train):
    assert fuse({**cell(0), "soh": SOH[::-1]}, train).soh.tolist() == fuse(cell(0), train).soh.tolist()


@pytest.mark.parametrize("trained", [False, True])
def test_blank_rows_constants_and_perfect_features_are_harmless(trained, caplog):
    perfect = np.where(CYCLE == 7, np.nan, SOH)
    table = {"cycle": CYCLE, "soh": SOH, "x": perfect, "flat": perfect * 0 + 2, "signed": SOH - 0.9}
    assert fuse(table, [table] * trained).soh == pytest.approx(perfect, abs=1e-3, nan_ok=True)
    assert "signed (changes sign)" in caplog.text


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"x": [1, 2]}, {}, "must be 'cycle'"),
        ({"cycle": [1, 2], "x": [1]}, {}, "one length"),
        ({"cycle": [1, 1], "x": [1, 2]}, {}, "row 2: cycles must rise"),
        ({"cycle": [1, 2], "x": [1, np.inf]}, {}, "infinite"),
        ({"cycle": [1, 2], "soh": [100, 99], "x": [1, 2]}, {}, "per cent"),
        (cell(0), {"train": [{"cycle": CYCLE, "early": SOH}]}, "needs a column 'soh'"),
        (cell(0), {"train": [{"cycle": CYCLE, "soh": SOH, "other": SOH}]}, "no feature can be used"),
        (cell(0), {"train": cell(1)}, "in a list"),
        (cell(0), {"segments": 0}, "from 1"),
    ],
)
def test_bad_input_is_refused(table, options, message):
    with pytest.raises(EdgesohError, match=message):
        fuse(table, **options)


def test_segments_that_differ_in_kind_between_training_cells_are_given_up():
    odd = {**cell(2), "early": cell(2)["late"] ** -1, "late": cell(2)["early"] ** -1}
    for train, count in ([cell(1), cell(2)], 2), ([cell(1), odd], 1):
        assert len(fuse(cell(0), train).segments["early"]) == count
