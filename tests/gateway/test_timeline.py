import numpy as np
import pytest

from edgesoh import Reading, Samples
from edgesoh.gateway.timeline import Clocks, Timeline
from edgesoh.link.protocols.bridge import BridgeDecoder
from edgesoh.simulate.devices.bridge import BridgeDevice

NOW_S = 1.8e9
DAY_S = 86400


class Gateway:
    """A machine whose clocks are set by hand. It keeps the readings that a store would."""

    def __init__(self, wall_s=NOW_S):
        self.wall_s, self.uptime_s, self.boot = wall_s, 20.0, "first"
        self.stored = []
        self.timeline = None
        self.restart()

    def restart(self):
        clocks = Clocks(lambda: self.wall_s, lambda: self.uptime_s, self.boot)
        latest_s, notes = (self.stored[-1].time_s, self.timeline.notes) if self.stored else (None, {})
        self.timeline = Timeline("house", clocks, 0.5, latest_s, notes)

    def reboot(self, wall_s):
        self.wall_s, self.uptime_s, self.boot = wall_s, 20.0, self.boot + "+"
        self.restart()

    def wait(self, seconds):
        self.wall_s += seconds
        self.uptime_s += seconds

    def hear(self, time_s, current_a=-10.0, **fields):
        reading = Reading(time_s=time_s, voltage_v=13, current_a=current_a, **fields)
        if placed := self.timeline.place(reading, self.uptime_s):
            self.stored.append(placed)

    def poll(self, count, current_a=-10.0):
        for _ in range(count):
            self.wait(2)
            self.hear(self.uptime_s, current_a)

    def play(self, times_s, pace_s=0.001):
        """As `bridge` does with a clock."""
        for time_s in times_s:
            self.wait(pace_s)
            self.hear(time_s, device_s=time_s, dated=True)

    def play_lines(self, times_s, pace_s=0.001):
        """As `lines` does, which places its first line at the gateway's time."""
        offset_s = self.uptime_s + pace_s - times_s[0]
        for time_s in times_s:
            self.wait(pace_s)
            self.hear(time_s + offset_s, device_s=time_s, dated=time_s > 1e9)

    @property
    def times(self):
        times = [each.time_s for each in self.stored]
        assert (np.diff(times) > 0).all()
        return times

    @property
    def gaps(self):
        return [index for index, each in enumerate(self.stored) if each.after_gap]

    @property
    def loaded_s(self):
        """The time across which an engine would count charge."""
        pairs = zip(np.diff(self.times), self.stored[1:], strict=True)
        return sum(step_s for step_s, each in pairs if each.current_a and not each.after_gap)


@pytest.mark.parametrize("wrong_s", [0.0, NOW_S - 3 * DAY_S, NOW_S - 100])
def test_clock_that_is_set_forward_makes_a_gap_and_no_charge(wrong_s):
    gateway = Gateway(wrong_s)
    gateway.poll(10)
    gateway.wall_s = NOW_S
    gateway.poll(10)
    assert (gateway.gaps, gateway.loaded_s, gateway.times[-1]) == ([10], 36, gateway.wall_s)


def test_small_step_of_the_clock_costs_no_gap():
    gateway = Gateway()
    gateway.poll(10)
    gateway.wall_s += 5
    gateway.poll(10)
    assert (gateway.gaps, gateway.loaded_s) == ([], 38)


def test_clock_that_is_set_back_loses_no_charge_and_is_caught_up_with_in_a_rest():
    gateway = Gateway(NOW_S + 3600)
    gateway.poll(10)
    gateway.wall_s -= 3600
    gateway.poll(10)
    gateway.poll(3700, current_a=0)
    assert (gateway.gaps, gateway.loaded_s) == ([], 38)
    assert gateway.times[-1] == pytest.approx(gateway.wall_s, abs=1)


def test_clock_that_falls_to_1970_for_a_while_changes_nothing():
    gateway = Gateway()
    gateway.poll(10, current_a=0)
    gateway.wall_s -= NOW_S
    gateway.poll(10, current_a=0)
    gateway.wall_s += NOW_S
    gateway.poll(10, current_a=0)
    assert (gateway.gaps, gateway.times) == ([], list(NOW_S + 2 * np.arange(1, 31)))


@pytest.mark.parametrize("rebooted", [False, True])
def test_leap_of_years_is_believed_only_if_it_lasts(rebooted):
    gateway = Gateway()
    gateway.poll(10)
    gateway.wall_s += 3000 * DAY_S
    if rebooted:
        gateway.reboot(gateway.wall_s)
    gateway.poll(100)
    assert gateway.times[-1] < NOW_S + 300
    gateway.poll(210)
    assert gateway.times[-1] == gateway.wall_s


@pytest.mark.parametrize(("away_s", "gaps"), [(30, []), (500, [10]), (60 * DAY_S, [10])])
def test_restart_is_a_gap_unless_it_is_short(away_s, gaps):
    gateway = Gateway()
    gateway.poll(10)
    gateway.wait(away_s)
    gateway.restart()
    gateway.poll(10)
    assert (gateway.gaps, gateway.times[-1]) == (gaps, gateway.wall_s)


def test_long_restart_is_not_hidden_by_a_clock_that_was_set_back_meanwhile():
    gateway = Gateway()
    gateway.poll(10)
    gateway.wait(5000)
    gateway.wall_s -= 5000
    gateway.restart()
    gateway.poll(1)
    assert gateway.gaps == [10]


@pytest.mark.parametrize("boots_at_s", [0.0, NOW_S - 1800, NOW_S + 21])
def test_reboot_is_a_gap_whatever_the_clock_says_and_time_comes_right_with_it(boots_at_s):
    gateway = Gateway()
    gateway.poll(10)
    gateway.reboot(boots_at_s)
    gateway.poll(10)
    gateway.wall_s = NOW_S + DAY_S
    gateway.poll(10)
    assert (gateway.gaps, gateway.loaded_s, gateway.times[-1]) == ([10, 20], 54, gateway.wall_s)


def test_replay_from_the_start_goes_on_where_the_store_ends(caplog):
    gateway, log_s = Gateway(), [300.0 * row for row in range(100)]
    gateway.play(log_s[:40])
    for _ in range(2):
        gateway.reboot(NOW_S)
        gateway.play(log_s)
    assert (gateway.times, gateway.gaps) == (log_s, [])
    assert "leaving out readings" in caplog.text


def test_replay_that_resumes_later_keeps_its_times_after_a_gap():
    gateway = Gateway()
    gateway.play([0.0, 10.0])
    gateway.restart()
    gateway.play([500.0, 510.0])
    assert (gateway.times, gateway.gaps) == ([0, 10, 500, 510], [2])


def test_device_whose_clock_was_reset_is_heard_again_after_a_gap(caplog):
    gateway = Gateway()
    gateway.play(NOW_S + np.arange(10.0), pace_s=1)
    gateway.restart()
    gateway.play(np.arange(60.0), pace_s=1)
    assert (len(gateway.times), gateway.gaps) == (60, [10])
    assert "seems to have been reset" in caplog.text


@pytest.mark.parametrize(("first_s", "stored_s"), [(1.7e9, 1.7e9), (0.0, NOW_S)])
def test_lines_keep_a_date_but_not_a_timer_and_are_not_counted_twice(first_s, stored_s):
    gateway, log_s = Gateway(), first_s + 10 * np.arange(100.0)
    gateway.play_lines(log_s[:40])
    gateway.wait(60)
    gateway.restart()
    gateway.play_lines(log_s)
    assert gateway.times == pytest.approx(stored_s + 10 * np.arange(100), abs=0.01, rel=0)
    assert gateway.gaps == []


def test_device_whose_clock_is_set_only_after_its_start_comes_right():
    gateway = Gateway()
    gateway.play(NOW_S + np.arange(10.0), pace_s=1)
    gateway.restart()
    gateway.play(np.arange(60.0), pace_s=1)
    gateway.hear(NOW_S + 500, device_s=NOW_S + 500, dated=True, after_gap=True)
    assert (gateway.gaps, gateway.times[-1]) == ([10, 60], NOW_S + 500)


def test_replay_that_begins_again_on_an_open_port_is_not_counted_twice():
    gateway, decoder = Gateway(), BridgeDecoder()
    for rows in (40, 100):
        frames = BridgeDevice().frames(Samples(10.0 * np.arange(rows), -1, 3.7))
        for reading in decoder.feed(b"".join(frames), gateway.uptime_s):
            gateway.stored += filter(None, [gateway.timeline.place(reading, gateway.uptime_s)])
    assert gateway.times == list(10.0 * np.arange(100))


def test_timer_that_restarts_with_the_gateway_is_placed_by_the_clock():
    gateway = Gateway()
    gateway.play_lines(np.arange(100.0), pace_s=1)
    gateway.reboot(NOW_S + DAY_S)
    gateway.play_lines(np.arange(100.0), pace_s=1)
    assert (gateway.gaps, gateway.times[-1]) == ([100], gateway.wall_s)
