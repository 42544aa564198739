import math
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh import Estimate, Reading
from edgesoh.report.axes import time_axis
from edgesoh.report.page import Frame, overview_page, pack_page
from edgesoh.report.thinning import Thinned

from support.board import pack_status
from support.pages import DAY_S, ODD_NAME, START_S, Page, cells, curves, estimate, forecast

READ = {"reading": Reading(time_s=0, voltage_v=13.27, current_a=-4, soh_pct=97), "reading_age_s": 2.0}


def page_of(latest, history=(), ic=(), **fields):
    return Page(pack_page(pack_status("shed", latest, **READ | fields), history, ic, Frame()))


def test_text_from_users_and_devices_makes_no_element():
    odd = "<script>\"'&lt;</title></svg>"
    latest = estimate(sources={odd: 90.0}, rests_on={odd: 1.0}, warnings={"series": odd}, needs=odd)
    status = pack_status(ODD_NAME, latest, problem=odd, **READ)
    status = replace(status, link=replace(status.link, port=odd, protocol=odd))
    frame = Frame(live=True, problems={odd: odd}, remark=odd)
    for source in (pack_page(status, [], [], frame), overview_page([status], frame)):
        page = Page(source)
        assert not page.find("script")
        assert b"<b>=" not in source
        assert ODD_NAME in page.text
        assert odd in page.text


def test_packs_are_listed_worst_first():
    expected = [
        pack_status("alarm", estimate(0.78, alarm=True), **READ),
        pack_status("silent", estimate(0.99), reading_age_s=900.0),
        pack_status("never read"),
        pack_status("nearly worn", estimate(0.83, **forecast(10, 30, 60)), **READ),
        pack_status("weak cell", estimate(0.95, cells=cells(4, weak=2)), **READ),
        pack_status("older", estimate(0.85), **READ),
        pack_status("newer", estimate(0.97), **READ),
        pack_status("waiting", **READ),
    ]
    links = [each["href"] for each in Page(overview_page(expected[::-1], Frame())).find("a")]
    assert [unquote(link.removeprefix("pack?name=")) for link in links] == [each.name for each in expected]


def test_old_figures_are_dated_and_an_alarm_hides_no_silence(monkeypatch):
    status = pack_status("shed", estimate(0.78, alarm=True), reading_age_s=900.0)
    for days, old in ((1, False), (30, True)):
        monkeypatch.setattr("time.time", lambda days=days: START_S + days * DAY_S)
        for source in (overview_page([status], Frame()), pack_page(status, [], [], Frame())):
            assert (
                ("The figures are from" in Page(source).text) == ("30 days ago" in Page(source).text) == old
            )
            assert "No reading for 15 minutes" in Page(source).text
    assert "The figures are from" not in page_of(status.estimate, link=None, reading=None).text  # a log's


def test_alarm_from_before_a_lower_threshold_does_not_claim_that_one():
    assert "fallen to the alarm's threshold of 80 %" in page_of(estimate(0.81, alarm=True)).text
    assert "from an earlier threshold" in page_of(estimate(0.84, alarm=True)).text


def test_evidence_is_drawn_where_the_axis_says():
    history = [estimate(1.0 - day / 1000, day) for day in range(0, 101, 10)]
    source = pack_page(pack_status("shed", history[-1]), history, [], Frame()).decode()
    chart = source[source.index("<figure>") : source.index("</figure>")]
    ticks = np.array(re.findall(r'<text x="-7" y="([\d.]+)%"[^>]*>(\d+)%<', chart), dtype=float)
    marks = np.array(re.findall(r'href="#circle" x="([\d.]+)%" y="([\d.]+)%"', chart), dtype=float)
    assert np.polyval(np.polyfit(*ticks.T, 1), marks[:, 1]) == pytest.approx(
        np.linspace(100, 90, 11), abs=0.05
    )
    assert marks[:, 0] == pytest.approx(np.linspace(0, 100, 11), abs=0.01)


def test_the_end_and_its_interval_are_drawn_at_their_days():
    page = page_of(estimate(0.9, 100, start_s=0, **forecast(50, 100, 200)), [estimate(1.0, 0, start_s=0)])
    (interval,) = page.find("line", "interval")
    assert float(interval["x1"][:-1]) / float(interval["x2"][:-1]) == pytest.approx(150 / 300, abs=0.001)
    assert "day 200" in page.text
    assert not page.find("g", "onward")


@pytest.mark.parametrize(
    ("life", "said", "open_ended"),
    [
        ((None, None, None), "Too early for a forecast", False),
        ((800, None, None), "At least 2.2 years", True),
        ((40, 70, None), "(40 or more)", True),
        ((0, 0, 30), "has probably reached its end", False),
        ((0, 0, 0), "has reached its end", False),
    ],
)
def test_a_forecast_without_an_end_says_why(life, said, open_ended):
    page = page_of(estimate(**forecast(*life)))
    assert said in page.text
    assert bool(page.find("g", "onward")) == open_ended


def test_what_is_missing_is_explained():
    waiting = page_of(Estimate(time_s=START_S, needs="a full charge, then a discharge to empty"))
    for why in (
        "It needs a full charge, then a discharge to empty.",
        "No forecast",
        "No curve",
        "no cell voltages",
    ):
        assert why in waiting.text
    assert "no reading has come" in page_of(None, reading=None, reading_age_s=None).text


def test_a_stale_reading_is_not_shown():
    fresh, stale = page_of(estimate()), page_of(estimate(), reading=None, reading_age_s=7200.0)
    assert "13.27 V" in fresh.text
    assert "own figure 97 %" in fresh.text
    assert "Voltage" not in stale.text
    assert "No reading for 2 hours" in stale.text


def test_the_weak_cell_is_marked_in_words_and_every_curve_is_drawn():
    page = page_of(estimate(cells=cells(16, weak=11)), ic=curves(8))
    assert "Cell 11: weak" in page.text
    assert len(page.find("path", "bar weak")) == 1
    drawn = [
        each for each in page.find("path") if each.get("class", "").startswith("ic ") and len(each["d"]) > 50
    ]
    assert len({each["class"] for each in drawn}) == 8


def test_estimates_from_before_the_clock_was_set_do_not_stretch_the_axis():
    page = page_of(estimate(0.9, 10), [estimate(0.92, 1, start_s=0), estimate(0.91, 0)])
    assert "went from 91.0 %" in page.find("svg", "plot")[0]["aria-label"]
    assert "left out" in page.text


@given(st.sampled_from([0.0, -5e5, START_S, 3.99e9, 1.7e12]), st.floats(0, 11))
def test_a_time_axis_has_a_few_distinct_ticks_on_any_clock(first_s, exponent):
    axis = time_axis(first_s, first_s + 10**exponent)
    assert 2 <= len(axis.ticks) <= 9
    assert all(-1e-6 <= axis.share(at) <= 1 + 1e-6 for at, _ in axis.ticks)
    assert all(one[1] != other[1] for one, other in zip(axis.ticks, axis.ticks[1:], strict=False))


@given(
    st.lists(st.sampled_from([1e-4, 0.5, 0.8, 1.0, 900.0]), min_size=1, max_size=4),
    st.sampled_from([0.0, 0.001, 5000.0]),
    st.sampled_from([(0, None, None), (0, 0.1, 0.1), (5, 1e7, None), (1, 2, 1e9)]),
    st.sampled_from([math.nan, math.inf, -3.0, 80.0]),
)
def test_odd_figures_give_a_page_with_no_nan(sohs, step, life, offer):
    history = [
        estimate(soh, k * step, sources={"count": offer}, **forecast(*life)) for k, soh in enumerate(sohs)
    ]
    source = pack_page(pack_status("shed", history[-1]), history, curves(len(sohs)), Frame())
    assert not re.search(rb"\b(nan|inf)\b", source)


def test_thinning_keeps_the_first_the_rare_and_an_even_spread():
    thinned = Thinned(100)
    for day in range(3650):
        thinned.add(estimate(day=day, sources={"count": 90.0} if day % 365 == 200 else {"anchors": 90.0}))
        assert len(thinned.estimates) <= 101
    days = np.array([(each.time_s - START_S) / DAY_S for each in thinned.estimates])
    assert days[0] == 0
    assert np.diff([*days, 3650]).max() < 4 * 3650 / 100
    assert sum("count" in each.sources for each in thinned.estimates) == 10
