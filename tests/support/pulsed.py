"""A lead-acid pack on a hotel-and-pulse duty."""

from functools import cache

from edgesoh import Pack, Samples
from edgesoh.simulate.duties import hotel_and_pulse
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

PACK = Pack(56, "lead-acid", 6)
SENSOR = Sensor(noise_a=0.05, noise_v=0.001, has_cell_voltages=False)


@cache
def duties(soh, count=3, pulse_s=20.0):
    simulated = SimulatedPack(PACK, soh=soh, interval_s=1, sensor=SENSOR, seed=round(100 * soh))
    return Samples.join(list(hotel_and_pulse(simulated, count, pulse_s=pulse_s))[1::2])
