import pytest

import edgesoh
from edgesoh.link.protocols import PROTOCOLS
from edgesoh.samples import Samples
from edgesoh.simulate.devices import DEVICES
from edgesoh.simulate.terminal import SimulatedDevice

SAMPLES = Samples([0, 1, 2], -2.5, 13.2, -4, [[3.3] * 4] * 3)
CELLS, PROBE = (3.3,) * 4, (-4,)


@pytest.mark.parametrize(
    ("protocol", "options", "cells_v", "probes_c"),
    [
        ("vedirect", {}, (), PROBE),
        ("zketech", {}, (), ()),
        ("atorch", {}, (), ()),
        ("lines", {}, CELLS, PROBE),
        ("lines", {"dialect": "skip,current_ma,voltage_mv,temp_c"}, (), PROBE),
        *(("scpi", {"dialect": model}, (), ()) for model in PROTOCOLS["scpi"].dialects),
        *(
            ("modbus", {"dialect": name, "address": 0}, CELLS, PROBE)
            for name in ("seplos3", "pace", "renogy")
        ),
        *(("modbus", {"dialect": name}, CELLS, ()) for name in ("gobel", "eg4-ll-10ma", "eg4-ll-100ma")),
    ],
)
def test_simulated_instrument_is_read_back(protocol, options, cells_v, probes_c):
    with SimulatedDevice(protocol, [SAMPLES], **options) as device:
        reading = edgesoh.read(device.port, protocol, **options)
    assert (reading.voltage_v, reading.current_a) == (13.2, -2.5)
    assert (reading.cell_voltages_v, reading.temperatures_c) == (cells_v, probes_c)


def test_reader_that_joins_simulated_lines_late_finds_a_header():
    frames = DEVICES["lines"]().frames(Samples(range(8), -2.5, 13.2))
    assert len(PROTOCOLS["lines"]().feed(b"".join(frames[1:]), 0)) == 4
