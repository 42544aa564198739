"""Publishes to an MQTT broker, with discovery for Home Assistant. paho is imported only on use."""

from edgesoh.gateway.mqtt.output import MqttOutput
from edgesoh.gateway.mqtt.settings import MqttSettings

__all__ = ["MqttOutput", "MqttSettings"]
