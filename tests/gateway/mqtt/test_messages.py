import json
import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgesoh import Estimate
from edgesoh.gateway.mqtt import MqttSettings, discovery, payloads
from edgesoh.gateway.mqtt.topics import Topics, identifier
from edgesoh.health.cells import Cell, Cells
from edgesoh.link.reading import Reading

from support.board import pack_status


def configs(gateway="shed", name="house"):
    messages = discovery.of_pack(Topics(MqttSettings("127.0.0.1", gateway=gateway)), pack_status(name))
    return {message.topic: json.loads(message.payload) for message in messages}


def health(**fields):
    return json.loads(payloads.health(pack_status("house", Estimate(**{"time_s": 1.7e9} | fields))))


def test_identifiers_never_change():
    # The digests are from sha256sum.
    assert identifier("rack-1_a") == "rack-1_a"
    assert identifier("House") == "house--2526c620c1"
    assert identifier('<b>=1+#/"') == "b-1--c1462a745a"


@given(st.lists(st.integers(0, 0x2FFF).map(chr), min_size=1, max_size=80).map("".join))
def test_any_name_gives_discovery_topics_of_the_documented_form(name):
    for topic in configs(name=name):
        assert re.fullmatch(r"homeassistant/\w+/[a-z0-9_-]{1,100}/[a-z0-9_]+/config", topic)


def test_name_that_looks_like_another_s_identifier_gets_its_own():
    assert identifier(identifier("House")) != identifier("House")


@pytest.mark.parametrize("joint", ["_", "__", "-"])
def test_gateway_and_pack_names_do_not_run_together(joint):
    assert not configs(f"a{joint}b", "c").keys() & configs("a", f"b{joint}c").keys()


def test_only_readings_depend_on_the_pack_being_heard():
    gated = {each["name"] for each in configs().values() if len(each["availability"]) == 2}
    assert gated == {"Voltage", "Current", "Temperature"}
    assert {each["availability_mode"] for each in configs().values()} == {"all"}


def test_units_are_those_that_home_assistant_wants_of_each_device_class():
    wanted = {"voltage": "V", "current": "A", "temperature": "°C", "duration": "d"}
    wanted |= {"timestamp": None, "problem": None}
    classed = [each for each in configs().values() if "device_class" in each]
    assert {each["device_class"]: each.get("unit_of_measurement") for each in classed} == wanted


def test_pack_without_an_estimate_is_unknown_rather_than_healthy():
    known = {key for key, value in json.loads(payloads.health(pack_status("a"))).items() if value is not None}
    assert known == {"pack", "needs", "warnings"}
    assert health(needs="a full discharge")["alarm"] is None


def test_health_is_in_per_cent_with_the_date_of_its_evidence():
    said = health(soh=0.78123, soh_low=0.75, alarm=True, evidence_s=1234567890.4, rul_days=math.inf)
    assert (said["soh_pct"], said["soh_low_pct"], said["alarm"], said["rul_days"]) == (78.12, 75, True, None)
    assert (said["evidence_at"], said["needs"]) == ("2009-02-13T23:31:30+00:00", "nothing")


@pytest.mark.parametrize("time_s", [3600.0, 1e15])
def test_clock_that_is_not_the_calendar_gives_no_date(time_s):
    assert health(time_s=time_s)["estimated_at"] is None


def test_long_text_fits_a_state():
    assert len(health(needs="x" * 400)["needs"]) == 255


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([("ok", 1.0), ("weak", 0.93), ("weak", 0.88)], (True, 3)),
        ([("ok", 1.0), ("out_of_balance", 0.99)], (False, None)),
        ([("ok", 1.0), ("unknown", None)], (None, None)),
    ],
)
def test_weak_cell_is_the_weakest_and_is_denied_only_on_evidence(cells, expected):
    each = [
        Cell(number=number, verdict=verdict, relative_capacity=capacity, imbalance=None, resistance_ohm=None)
        for number, (verdict, capacity) in enumerate(cells, 1)
    ]
    said = health(cells=Cells(limiting=None, usable_share=None, each=each))
    assert (said["has_weak_cell"], said["weak_cell"]) == expected


def test_unplugged_probe_is_not_the_pack_s_temperature():
    reading = Reading(time_s=0, voltage_v=13, current_a=0, temperatures_c=(-40.0, 21.5, math.nan))
    assert json.loads(payloads.reading(pack_status("a", reading=reading)))["temperature_c"] == 21.5


def test_link_is_a_problem_only_when_the_service_names_one():
    reading = Reading(time_s=0, voltage_v=13, current_a=0)
    statuses = [pack_status("a"), pack_status("a", reading=reading), pack_status("a", problem="no answer")]
    assert [json.loads(payloads.link(status))["problem"] for status in statuses] == [None, False, True]


def test_manual_names_every_key_and_entity():
    manual = (Path(__file__).parents[3] / "docs/mqtt.md").read_text(encoding="utf-8")
    status = pack_status("a")
    states = [payloads.health(status), payloads.reading(status), payloads.link(status), payloads.problems({})]
    keys = [*MqttSettings.__annotations__, *(key for state in states for key in json.loads(state))]
    assert [key for key in keys if f"`{key}`" not in manual] == []
    assert [each["name"] for each in configs().values() if each["name"] not in manual] == []
