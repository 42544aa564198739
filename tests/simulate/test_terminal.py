import time

import numpy as np
import pytest

import edgesoh
from edgesoh import Samples
from edgesoh.link import watch
from edgesoh.link.reading import as_samples
from edgesoh.simulate.terminal import SimulatedDevice


def received(protocol, batches, wait_s=0.0, **options):
    with SimulatedDevice(protocol, batches, **options) as device:
        time.sleep(wait_s)
        readings = [r for batch in watch(device.port, protocol, interval_s=0.001) for r in batch]
    return Samples.join(as_samples(readings))


def random_samples(count):
    random = np.random.default_rng(1).uniform
    time_s = 1.7e9 + np.cumsum(random(0.01, 5000, count))
    cells = random(2.5, 3.6, (count, 4))
    return Samples(time_s, random(-300, 300, count), cells.sum(axis=1), random(-20, 50, count), cells)


def test_late_reader_of_bridge_gets_every_sample_to_the_wires_resolution():
    sent = random_samples(5000)  # 145 days: the timer wraps twice
    error = np.abs(received("bridge", [sent[:7], sent[7:]], wait_s=0.2).table - sent.table).max(axis=0)
    assert np.all(error <= 0.501 * np.array([1e-3, 1e-6, 1e-6, 0.01, *[1e-4] * 4]))


def test_jbd_gives_a_sample_a_poll_and_then_hangs_up():
    sent = random_samples(20)
    error = np.abs(received("jbd", [sent]).table - sent.table).max(axis=0)
    assert np.all(error[1:] <= 0.501 * np.array([0.01, 0.01, 0.1, *[1e-3] * 4]))


@pytest.mark.parametrize("protocol", ["bridge", "jbd"])
def test_paced_device_is_never_early(protocol):
    started_s = time.monotonic()
    got = received(protocol, [Samples([0, 10, 20, 30], [1, 2, 3, 4], 3.3)], speed=100)
    assert time.monotonic() - started_s >= 0.3
    assert (got.current_a[0], got.current_a[-1]) == (1, 4)


def test_rows_that_no_device_would_send_are_left_out(caplog):
    sent = Samples([0, 1, 2, 1.5, 3, 1e7], [1, np.nan, 1, 1, 1e9, 1], 3.3)
    got = received("bridge", [sent])
    assert got.time_s.tolist() == [0, 2, 1e7]
    assert np.isnan(got.temperature_c).all()
    assert "cannot carry" in caplog.text


def test_error_in_the_samples_reaches_the_owner():
    def batches():
        yield random_samples(3)
        raise edgesoh.EdgesohError("row 4 is bad")

    with pytest.raises(edgesoh.EdgesohError, match="row 4"):
        received("bridge", batches())


@pytest.mark.parametrize("protocol", ["bridge", "jbd"])
def test_device_that_nobody_reads_stops_on_leaving(protocol):
    with SimulatedDevice(protocol, [random_samples(3)]) as device:
        assert device.running
    assert not device.running
