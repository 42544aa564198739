import numpy as np
import pytest
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import linregress

from edgesoh import EdgesohError, SohLine
from edgesoh.health.symbolic import emission
from edgesoh.health.symbolic.partition import Partition, equal_shares
from edgesoh.health.symbolic.reference import _without_idling
from edgesoh.health.symbolic.signals import Grid, normalise
from edgesoh.health.symbolic.wavelets import Segmenter, Transform, peak_periods

from support.pulsed import duties


def test_grid_holds_samples_over_short_silences_and_breaks_at_gaps():
    time_s = np.array([0, 1.1, 1.2, 3.9, 100, 101])
    rows, grid = np.column_stack([time_s, np.arange(6), np.arange(6)]), Grid(0, 1)
    signal = np.hstack([grid.push(rows[:4]), grid.push(rows[4:])])
    np.testing.assert_array_equal(signal[0], [0, 1, 3, 3, 3, np.nan, 4, 5])


def test_normalisation_matches_a_window_at_a_time():
    signal = duties(1.0).table[3000:4500, 1:3].T.copy()
    signal[:, 700] = np.nan
    windows = sliding_window_view(signal, 240, axis=1)
    expected = (windows[..., 120] - windows.mean(axis=2)) / windows.std(axis=2)
    np.testing.assert_allclose(normalise(signal, 240), expected, atol=1e-5)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_steady_load_is_not_scaled_up(noise):
    signal = np.random.default_rng(0).normal([[-5.3], [12.1]], noise, (2, 2000))
    assert np.isnan(normalise(signal, 240)).all()


def test_periods_are_those_of_the_strongest_tones():
    tones = [
        size * np.sin(2 * np.pi * np.arange(9000) / period) for size, period in [(2, 120), (3, 40), (1, 15)]
    ]
    np.testing.assert_allclose(peak_periods(sum(tones), 240), [40, 120, 15])


@pytest.mark.parametrize("wavelet", ["mexh", "morl", "gaus1", "cmor1.5-1.0"])
def test_transform_matches_pywt(wavelet):
    values = np.random.default_rng(0).standard_normal(12000, np.float32)
    transform = Transform.for_periods(wavelet, np.array([7.3, 40, 120]))
    expected, frequencies = pywt.cwt(values.astype(float), transform.scales, wavelet)
    np.testing.assert_allclose(transform(np.pad(values, transform.reach)), expected, atol=1e-9)
    np.testing.assert_allclose(1 / frequencies, [7.3, 40, 120], rtol=0.01)


@pytest.mark.parametrize("wavelet", ["mexh", "cmor1.5-1.0"])
def test_segmenter_keeps_the_top_fifth_and_the_breaks(wavelet):
    signal = normalise(duties(1.0).table[3000:7000, 1:3].T, 240)
    signal[:, 900:1003] = np.nan
    segmenter, usable = Segmenter.fit(signal, 240, wavelet), ~np.isnan(signal[1])
    sizes = np.abs(pywt.cwt(np.nan_to_num(signal[1]).astype(float), segmenter.transform.scales, wavelet)[0])
    thresholds = np.quantile(sizes[:, usable], 0.8, axis=1)
    np.testing.assert_allclose(segmenter.thresholds, thresholds, rtol=1e-10)
    kept = (sizes >= thresholds[:, None]).any(axis=0) | ~usable
    padded = np.pad(signal, ((0, 0), (segmenter.transform.reach,) * 2), constant_values=np.nan)
    np.testing.assert_array_equal(segmenter.select(padded), signal[:, kept])


@pytest.mark.parametrize("pieces", [1, 2, 5, 9, 18])
def test_breaks_are_cut_short_for_any_split(pieces):
    def signal(text):
        return np.array([[np.nan if each == "." else int(each) for each in text]] * 2)

    cut = _without_idling(np.array_split(signal("..1...2.......34.5"), pieces, axis=1), 3)
    np.testing.assert_array_equal(np.hstack([*cut]), signal("1...2...34.5"))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_partition_shares_the_reference_out_evenly(order):
    points = np.random.default_rng(0).normal(size=(2, 2500)).astype(np.float32)
    np.testing.assert_allclose(
        np.bincount(Partition.fit(points, order, 5).symbols(points)), [100] * 25, atol=1
    )


@pytest.mark.parametrize(
    ("values", "edges"),
    [
        ([0] * 90 + [1, 2, 3], [0.5, 1.5, 2.5]),
        ([0, 1, 2] + [3] * 90, [0.5, 1.5, 2.5]),
        ([1] * 9, [np.inf] * 3),
    ],
)
def test_edges_fall_between_ties(values, edges):
    np.testing.assert_array_equal(equal_shares(np.float32(values), 4), edges)


def test_counts_match_the_whole_signal_at_once(monkeypatch):
    signal = normalise(duties(1.0).table[1500:9000, 1:3].T, 240)
    coder = emission.Coder.fit(signal, 240, emission.Settings())
    sizes = np.abs(pywt.cwt(signal[1].astype(float), coder.segmenter.transform.scales, "mexh")[0])
    chosen = (sizes >= np.quantile(sizes, 0.8, axis=1, keepdims=True)).any(axis=0)
    symbols = coder.partition.symbols(np.ascontiguousarray(signal[:, chosen]))
    expected = np.zeros((16, 16))
    np.add.at(expected, (symbols[:-1], symbols[1:]), 1)
    monkeypatch.setattr(emission, "BLOCK", 1024)
    assert np.abs(coder.count(np.array_split(signal, 7, axis=1)) - expected).sum() <= 9  # on a threshold


def test_divergence_is_the_city_block_distance_at_equal_length():
    one, other = np.array([[2.0, 0], [0, 0]]), np.array([[0, 20.0], [0, 0]])
    assert emission.divergence(one, other) == pytest.approx(abs(3 / 4 - 1 / 4) * 2)
    assert emission.divergence(one, 50 * one) == pytest.approx(0)


def test_line_matches_scipy():
    x, y = [0, 1.1, 1.7, 3.2], [1, 0.96, 0.9, 0.85]
    line, expected = SohLine.fit(x, y), linregress(x, y)
    assert (line.soh(0), line.slope) == pytest.approx((expected.intercept, expected.slope))
    assert line.r_squared == pytest.approx(expected.rvalue**2)


@pytest.mark.parametrize(("x", "y"), [([1], [1]), ([1, 1], [1, 0.9]), ([0, 1], [1, np.nan]), ([0, 1], [1])])
def test_line_needs_two_distinct_points(x, y):
    with pytest.raises(EdgesohError, match="a line needs"):
        SohLine.fit(x, y)
