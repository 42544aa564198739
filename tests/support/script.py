"""Logs drawn with straight lines, whose charge is known by arithmetic."""

import numpy as np

from edgesoh import Pack, Samples

CELL = Pack(2.0, "nmc", 1)


class Script:
    """Each step appends samples `step_s` apart, with current and voltage moving in a straight line."""

    def __init__(self, step_s=10.0):
        self.step_s = step_s
        self.now_s = 0.0
        self.tables = []

    def ramp(self, seconds, amps, volts, celsius=25.0):
        count = round(seconds / self.step_s) + 1
        time_s = self.now_s + self.step_s * np.arange(count)
        columns = [np.linspace(*np.broadcast_to(ends, 2), count) for ends in (amps, volts, celsius)]
        self.tables.append(np.column_stack([time_s, *columns]))
        self.now_s = time_s[-1] + self.step_s
        return self

    def rest(self, seconds, volts):
        return self.ramp(seconds, 0.0, volts)

    def gap(self, seconds):
        self.now_s += seconds
        return self

    def charge(self, finish=True):
        self.ramp(5400, 1.0, (3.5, 4.2))
        return self.ramp(1800, (1.0, 0.04), 4.2) if finish else self

    def discharge(self, ah, to_v=3.0, from_v=4.05):
        return self.ramp(ah / 2.0 * 3600, -2.0, (from_v, to_v))

    def cycle(self, ah):
        return self.charge().rest(600, 4.19).discharge(ah).rest(600, 3.3)

    @property
    def samples(self):
        return Samples.from_table(np.vstack(self.tables))


def write_log(path, samples):
    cells = [f"cell_{k + 1}_v" for k in range(samples.cell_voltages_v.shape[1])]
    header = ",".join(["time_s", "current_a", "voltage_v", "temperature_c", *cells])
    np.savetxt(path, samples.table, fmt="%.12g", delimiter=",", header=header, comments="")
    return path
