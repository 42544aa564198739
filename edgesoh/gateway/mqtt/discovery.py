"""Tells Home Assistant about the gateway and its packs: a device each, and a message an entity."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from edgesoh import __version__
from edgesoh.gateway.mqtt.payloads import encoded
from edgesoh.gateway.mqtt.topics import Message, Topics, identifier
from edgesoh.report.status import PackStatus


class Entity(NamedTuple):
    leaf: str  # the last level of its state topic
    key: str  # in that topic's payload
    name: str
    options: dict[str, Any]
    component: str = "sensor"

    @property
    def object_id(self) -> str:
        return f"{self.leaf}_{self.key}"


def _measure(unit: str, digits: int, **more: str) -> dict[str, Any]:
    return {
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "suggested_display_precision": digits,
        **more,
    }


# A template prints JSON's true, false and null as True, False and None, and None means unknown.
_PROBLEM = {"device_class": "problem", "payload_on": "True", "payload_off": "False"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}
# Not the device class `battery`, which Home Assistant takes for the state of charge.
_SOH = _measure("%", 1, icon="mdi:battery-heart-variant")
# The precision marks it as a number, for which older releases too read None as unknown.
_NUMBER = {"suggested_display_precision": 0, "icon": "mdi:battery-alert-variant-outline"}
_CYCLES = _measure("cycles", 0, icon="mdi:battery-sync")

_OF_PACK = (
    Entity("health", "soh_pct", "State of health", _SOH),
    Entity("health", "soh_low_pct", "State of health, low bound", _SOH),
    Entity("health", "soh_high_pct", "State of health, high bound", _SOH),
    Entity("health", "capacity_ah", "Capacity", _measure("Ah", 2, icon="mdi:battery")),
    Entity("health", "cycles", "Cycles", _CYCLES | {"state_class": "total_increasing"}),
    Entity("health", "rul_days", "Remaining life", _measure("d", 0, device_class="duration")),
    Entity("health", "rul_cycles", "Remaining cycles", _CYCLES),
    Entity("health", "alarm", "Health alarm", _PROBLEM, "binary_sensor"),
    Entity("health", "has_weak_cell", "Weak cell", _PROBLEM, "binary_sensor"),
    Entity("health", "weak_cell", "Weak cell number", _NUMBER),
    Entity("health", "evidence_at", "Last evidence", {"device_class": "timestamp"}),
    Entity("health", "needs", "Estimate needs", {"icon": "mdi:information-outline"}),
    Entity("health", "warnings", "Warnings", _DIAGNOSTIC | {"icon": "mdi:alert-outline"}),
    Entity("reading", "voltage_v", "Voltage", _measure("V", 2, device_class="voltage")),
    Entity("reading", "current_a", "Current", _measure("A", 2, device_class="current")),
    Entity("reading", "temperature_c", "Temperature", _measure("°C", 1, device_class="temperature")),
    Entity("link", "problem", "Link problem", _PROBLEM | _DIAGNOSTIC, "binary_sensor"),
    Entity("link", "detail", "Link", _DIAGNOSTIC | {"icon": "mdi:serial-port"}),
)
_OF_GATEWAY = (
    Entity("problems", "problem", "Problem", _PROBLEM | _DIAGNOSTIC, "binary_sensor"),
    Entity("problems", "detail", "Status", _DIAGNOSTIC | {"icon": "mdi:information-outline"}),
)


def of_gateway(topics: Topics) -> Iterator[Message]:
    device = {
        "identifiers": [topics.gateway_device],
        "name": f"edgesoh {topics.gateway_name}",
        "model": "Gateway",
        "sw_version": __version__,
    }
    for entity in _OF_GATEWAY:
        yield _config(topics, entity, device, topics.problems, [topics.status])


def of_pack(topics: Topics, status: PackStatus) -> Iterator[Message]:
    pack_id = identifier(status.name)
    device = {
        "identifiers": [topics.pack_device(pack_id)],
        "name": status.name,
        "model": f"{status.pack.rated_ah:g} Ah {status.pack.chemistry}",
    }
    for entity in _OF_PACK:
        # Health changes over months, so it stays in view while the pack is silent.
        own = [topics.pack(pack_id, "availability")] if entity.leaf == "reading" else []
        yield _config(topics, entity, device, topics.pack(pack_id, entity.leaf), [topics.status, *own])


def withdrawals(topics: Topics, pack_id: str) -> Iterator[Message]:
    for entity in _OF_PACK:
        yield Message(topics.config(entity.component, topics.pack_device(pack_id), entity.object_id), "")


def _config(
    topics: Topics, entity: Entity, device: dict[str, Any], state_topic: str, availability: list[str]
) -> Message:
    device_id = device["identifiers"][0]
    config = {
        "name": entity.name,
        "unique_id": f"{device_id}__{entity.object_id}",
        "device": device,
        "origin": {"name": "edgesoh", "sw_version": __version__},
        "state_topic": state_topic,
        "value_template": f"{{{{ value_json.{entity.key} }}}}",
        "availability": [{"topic": topic} for topic in availability],
        "availability_mode": "all",
        **entity.options,
    }
    return Message(topics.config(entity.component, device_id, entity.object_id), encoded(config))
