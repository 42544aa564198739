"""Made-up logs of a cell that is cycled as it ages, with capacities that are known exactly."""

from functools import cache

import numpy as np

import edgesoh

PACK = edgesoh.Pack(2.0, "nmc", 1)
PACK_FLAGS = ("--rated-ah", 2, "--chemistry", "nmc", "--series", 1)
YOUNG_SOH = np.linspace(1.0, 0.9, 24)
CYCLE_S = 30000.0


def discharge_end_s(cycle, soh, rate_c=1.0):
    return cycle * CYCLE_S + 1200 + 3600 * soh / rate_c


def ageing_log(sohs, *, step_s=20.0, rate_c=1.0, ambient_c=25.0, rated_ah=2.0, series=1, ripple=0.0):
    """For each SoH: a rest at full, then a discharge to 3.0 V. The charges fall in the gaps between."""
    rng = np.random.default_rng(0)
    blocks = []
    for cycle, soh in enumerate(sohs):
        rest_s = cycle * CYCLE_S + np.append(np.arange(0, 1200, 60.0), 1199.9)
        blocks.append(np.column_stack(np.broadcast_arrays(rest_s, 0.0, 4.19 * series, ambient_c)))
        duration_s = 3600 * soh / rate_c
        depth = np.append(np.arange(0, 1 - 1e-4, step_s / duration_s), 1.0)
        wear = 1 - soh
        cell_v = 3.0 + (1 - depth**14) * (1.05 - 0.3 * wear - 0.6 * depth + 0.04 * np.sin(7 * depth))
        cell_v[:-1] += rng.normal(0, 2e-4, len(depth) - 1)
        cell_v[-1] -= 1e-4
        warming_c = (1 + 3 * wear) * (8 * depth + 0.6 * np.sin(11 * depth))
        current_a = -rate_c * rated_ah * (1 + ripple * (-1) ** np.arange(len(depth)))
        time_s = discharge_end_s(cycle, 0) + depth * duration_s
        blocks.append(np.column_stack([time_s, current_a, cell_v * series, ambient_c + warming_c]))
    return edgesoh.Samples.from_table(np.vstack(blocks))


def without_temperature(samples):
    return edgesoh.Samples(samples.time_s, samples.current_a, samples.voltage_v)


def write_log(path, samples):
    header = "time_s,current_a,voltage_v,temperature_c"
    np.savetxt(path, samples.table, fmt="%.10g", delimiter=",", header=header, comments="")
    return path


@cache
def young_model():
    """A model that has seen nothing below 90 %."""
    return edgesoh.train([ageing_log(YOUNG_SOH)], PACK, inputs="cycle")


def lstm_soh(samples, model, pack=PACK):
    estimates = edgesoh.analyze([samples], pack, model)
    return np.array([each.sources["lstm"] for each in estimates if "lstm" in each.sources]) / pack.rated_ah
