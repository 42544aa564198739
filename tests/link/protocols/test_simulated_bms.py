"""The simulated BMSs, read by decoders that their own tests hold to frames built elsewhere."""

import numpy as np
import pytest

from edgesoh.link.protocols import decoder_for
from edgesoh.samples import Samples
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.devices.jk_pb import JkPbPolledDevice

from support.bms import first_reply

CELLS_V = (3.301, 3.302, 3.303, 3.304)
HOUR = Samples([0, 3600], [12.3, -20.0], 13.2, [-7, 31], [CELLS_V, CELLS_V])
POLLED = {name: DEVICES[name] for name in ("daly", "jk", "pylontech", "pace", "seplos", "eg4")}
POLLED["jk-pb"] = JkPbPolledDevice


def polled(protocol, samples, address=None):
    device, decoder = POLLED[protocol](address), decoder_for(protocol, address, active=True)
    assert device.requests == tuple(query.request for query in decoder.queries)
    for row in samples.table:
        replies = [
            first_reply(decoder, device.answer(query.request, row), query) for query in decoder.queries
        ]
        assert decoder.remark is None
        yield {key: value for reply in replies for key, value in reply.items()}


def assert_is_the_hour(readings):
    assert [each["current_a"] for each in readings] == [12.3, -20.0]
    assert [set(each["temperatures_c"]) for each in readings] == [{-7}, {31}]
    assert all((each["voltage_v"], tuple(each["cell_voltages_v"])) == (13.2, CELLS_V) for each in readings)
    before, after = readings
    if "remaining_ah" in before:
        assert before["remaining_ah"] - after["remaining_ah"] == pytest.approx(20)
    else:
        assert before["soc_pct"] - after["soc_pct"] == pytest.approx(21, abs=1)
    assert all(value > 0 for key, value in after.items() if key.endswith(("_ah", "_pct", "cycles")))


@pytest.mark.parametrize("protocol", POLLED)
def test_polled_device_sends_the_samples_and_counts_their_charge(protocol):
    assert_is_the_hour(list(polled(protocol, HOUR, None if protocol == "jk" else 5)))


@pytest.mark.parametrize(("address", "heard"), [(None, 0), (5, 5)])
def test_overheard_jk_pb_sends_the_samples_from_its_address(address, heard):
    readings = decoder_for("jk-pb").feed(b"".join(DEVICES["jk-pb"](address).frames(HOUR)), 0.0)
    assert_is_the_hour([reading.to_dict() for reading in readings])
    assert {(reading.address, reading.design_ah) for reading in readings} == {(heard, 100)}


@pytest.mark.parametrize("protocol", POLLED)
def test_log_without_cells_or_temperature_gives_none(protocol):
    [fields] = polled(protocol, Samples(0, 1.0, 3.7))
    assert (fields["voltage_v"], fields["cell_voltages_v"], fields["temperatures_c"]) == (3.7, (), ())


@pytest.mark.parametrize("protocol", POLLED)
def test_stated_limits_can_be_sent(protocol):
    device = POLLED[protocol]
    cells = np.full((2, device.most_cells), min(device.most_v / device.most_cells, 3.0))
    samples = Samples([0, 1], [device.most_a, -device.most_a], device.most_v, 25, cells)
    for fields, amps in zip(polled(protocol, samples), samples.current_a, strict=True):
        assert (fields["voltage_v"], fields["current_a"]) == (device.most_v, amps)
        assert len(fields["cell_voltages_v"]) == device.most_cells
