"""The header's functions against the gateway's sources."""

import math
from ctypes import byref
from dataclasses import replace

import numpy as np
import pytest

import edgesoh
from edgesoh.features.curve import whole_discharge
from edgesoh.features.discharge import NAMES, features
from edgesoh.features.window import steady_stretch
from edgesoh.health.context import Context
from edgesoh.health.lstm.window import WindowSource
from edgesoh.health.source import Recent
from edgesoh.phases import find_phases
from edgesoh.simulate.pack import SimulatedPack

from support import ageing
from support.headers import Graph, model_of, probe, read_cycle, read_window, runtime_levels

TWO_LEVELS = 2 * 2.0**-14


@pytest.fixture(scope="module")
def phases():
    """Whole cycles and parts of them, at and around the rate of training."""
    pack, rng, log = model_of("window").pack, np.random.default_rng(0), []
    simulated = SimulatedPack(pack, soh=0.97, fade_per_cycle=0.004, interval_s=20)
    for cycle in range(24):
        rate_c = 0.5 if cycle % 4 else rng.uniform(0.38, 0.65)
        depth_ah = None if cycle % 6 == 1 else rng.uniform(2, 7)
        log += [simulated.charge(0.5), simulated.rest(1800), simulated.discharge(rate_c, ah=depth_ah)]
        log.append(simulated.rest(1800))
    return [each for each in find_phases(log, pack)[1] if steady_stretch(each, pack)]


@pytest.fixture(scope="module")
def stretch(phases):
    found = (steady_stretch(phase, model_of("window").pack) for phase in phases)
    return max((each for each in found if each.direction == "discharge"), key=lambda each: each.length)


@pytest.mark.parametrize("compiler", ["gcc", "g++"])
def test_window_readings_are_the_gateways(embedded, phases, compiler):
    model, library = embedded("window", compiler)
    context, graph, long, seen = Context(model.pack), Graph(model), {}, []
    source, rated_ah = WindowSource(model._feed, model._interpreter.run, context, None), model.pack.rated_ah
    typical_ah = rated_ah * math.exp(model._feed.log_soh_centre)
    for phase in phases:
        source._recent = Recent()  # the header keeps no earlier readings
        offer, found = source.observe(phase), context.stretch(phase)
        status, reading = read_window(library, graph, found, long.get(found.direction))
        assert (status == "ok") == (offer is not None)
        if offer is None:
            continue
        if reading.is_long:
            long[found.direction] = found
        assert reading.soh == pytest.approx(offer.capacity_ah / rated_ah, rel=3 * TWO_LEVELS)
        assert reading.plain_soh == pytest.approx(offer.plain_ah / rated_ah, rel=TWO_LEVELS)
        assert reading.sigma == pytest.approx(offer.sigma_ah / offer.capacity_ah, rel=0.01)
        assert reading.bias == pytest.approx(math.hypot(*offer.biases_ah.values()) / typical_ah, rel=0.01)
        seen.append((found.direction, reading.is_long, abs(reading.soh - reading.plain_soh) > 1e-3))
    assert {each[0] for each in seen} == {"charge", "discharge"}
    assert {each[1:] for each in seen} >= {(True, False), (False, True)}


@pytest.mark.parametrize("temperature_c", [30.0, math.nan])
def test_window_inputs_are_the_gateways_to_one_level(embedded, phases, temperature_c):
    model, library = embedded("window")
    graph = Graph(model)
    for phase in phases[2:8]:
        found = replace(steady_stretch(phase, model.pack), temperature_c=temperature_c, rate_c=0.52)
        found = replace(found, cell_v=found.cell_v.astype(np.float32).astype(np.float64))
        known = model._feed.directions[found.direction]
        read_window(library, graph, found)
        (rows,) = known.rows(found, *np.array([known.window(found)]).T)
        assert np.abs(graph.levels - rows * 2**11).max() <= 0.5001


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"rate_c": 1.0}, "rate"),
        ({"rate_c": 0.2}, "rate"),
        ({"temperature_c": 5.0}, "temperature"),
        ({"temperature_c": 45.0}, "temperature"),
        ({"cell_v": np.linspace(2.9, 2.5, 9)}, "voltage"),
        ({"cell_v": np.array([4.0, np.nan, 3.5])}, "bad input"),
        ({"cell_v": np.array([4.0])}, "bad input"),
        ({"length": 0.1}, "bad input"),
        ({"length": math.inf}, "bad input"),
        ({"rate_c": -0.5}, "bad input"),
        ({"length": 5000.0}, "unlike"),
    ],
)
def test_window_that_cannot_be_read_gets_its_cause(embedded, stretch, change, status):
    model, library = embedded("window")
    found, reading = read_window(library, Graph(model), replace(stretch, **change))
    assert (found, reading.soh) == (status, 0)


@pytest.mark.parametrize(
    ("levels", "status"),
    [(None, "graph failed"), ([0, 32767], "unlike"), ([-9000, -9000], "unlike"), ([0, 9000], "vague")],
)
def test_answers_that_the_gateway_would_pass_over_are_refused(embedded, stretch, levels, status):
    model, library = embedded("window")
    assert read_window(library, Graph(model, lambda _: levels), stretch)[0] == status


def test_model_of_one_direction_without_temperatures(program, tmp_path, stretch):
    model = model_of("window")
    known = replace(model._feed.directions["discharge"], temperature_c=None)
    model._feed = replace(model._feed, directions={"discharge": known})
    library = probe(program, tmp_path, edgesoh.embed(model))
    assert read_window(library, Graph(model), replace(stretch, temperature_c=-20.0))[0] == "ok"
    assert read_window(library, Graph(model), replace(stretch, direction="charge"))[0] == "direction"


@pytest.mark.parametrize("compiler", ["gcc", "g++"])
@pytest.mark.parametrize("masked", [False, True])
def test_cycle_readings_are_the_gateways(embedded, compiler, masked):
    model, library = embedded("cycle", compiler)
    log = ageing.ageing_log([0.95, 0.9, 0.3, 0.88, 0.85, 0.8, 0.75])
    log = ageing.without_temperature(log) if masked else log
    columns = [NAMES.index(library.probe_feature(k).decode()) for k in range(len(model.report.features))]
    assert NAMES[columns[library.probe_tvc_column()]] == "tvc"
    source, graph, history = model.source(ageing.PACK), Graph(model), np.zeros(256, np.uint8)
    statuses = []
    for phase in find_phases([log], ageing.PACK)[1]:
        if curve := whole_discharge(phase, 2.0):
            raw, offer = features(curve, model._feed.tvc_v)[columns], source.observe(phase)
            status, soh, sigma = read_cycle(
                library, graph, raw, curve.rate_c, curve.temperature_c.mean(), history
            )
            statuses.append(status)
            assert (status == "ok") == (offer is not None)
            if offer:
                assert soh == pytest.approx(offer.capacity_ah / 2, rel=TWO_LEVELS)
                assert sigma == pytest.approx(offer.sigma_ah / offer.capacity_ah, rel=1e-3)
    assert statuses == ["ok", "ok", "unlike", "ok", "ok", "ok", "ok"]


@pytest.mark.parametrize(
    ("rate_c", "temperature_c", "status"),
    [(2.0, 30.0, "rate"), (math.nan, 30.0, "rate"), (1.0, 5.0, "temperature"), (1.0, 30.0, "unlike")],
)
def test_discharge_that_cannot_be_read_leaves_the_history_alone(embedded, rate_c, temperature_c, status):
    model, library = embedded("cycle")
    history, missing = np.zeros(256, np.uint8), [math.nan] * len(NAMES)
    assert read_cycle(library, Graph(model), missing, rate_c, temperature_c, history)[0] == status
    assert not history.any()


@pytest.mark.parametrize("kind", ["window", "cycle"])
def test_self_test_passes_only_a_graph_that_answers_rightly(embedded, kind):
    model, library = embedded(kind)
    assert library.probe_self_test(byref(Graph(model)))
    for wrong in (
        lambda _: None,
        lambda x: runtime_levels(model, x) + 17,
        lambda x: runtime_levels(model, 0 * x),
    ):
        assert not library.probe_self_test(byref(Graph(model, wrong)))
