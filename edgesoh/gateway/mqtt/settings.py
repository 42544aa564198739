"""The `[mqtt]` table of the configuration."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from edgesoh.errors import ConfigError

_HOST = re.compile(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9A-Fa-f.]*(:[0-9A-Fa-f.]*){2,7}(%[\w.-]+)?")
_MOST_TOPIC = 200


@dataclass(frozen=True)
class MqttSettings:
    """docs/mqtt.md describes the fields. No message repeats a value that could be a misplaced password."""

    host: str
    port: int | None = None
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    username: str | None = None
    password_file: Path | None = field(default=None, repr=False)
    password_env: str | None = field(default=None, repr=False)
    topic: str = "edgesoh"
    gateway: str | None = None
    discovery: bool = True
    discovery_prefix: str = "homeassistant"
    interval_s: float = 30

    def __post_init__(self) -> None:
        if fault := self._address_fault() or self._login_fault() or self._publishing_fault():
            raise ConfigError(f"[mqtt] {fault}")

    @property
    def tcp_port(self) -> int:
        return self.port or (8883 if self.tls else 1883)

    def _address_fault(self) -> str | None:
        if not _HOST.fullmatch(self.host):
            return "host must be a bare name or address; use port, tls and username for the rest of a URL"
        if self.port is not None and not 1 <= self.port <= 65535:
            return f"port must be 1 to 65535, not {self.port}"
        return None

    def _login_fault(self) -> str | None:
        for key in ("ca_file", "cert_file", "key_file"):
            if getattr(self, key) and not self.tls:
                return f"{key} is of use only with TLS; add tls = true"
        if self.key_file and not self.cert_file:
            return "key_file needs the certificate that goes with it; add cert_file"
        if self.password_file and self.password_env:
            return "has both password_file and password_env; keep one"
        if (self.password_file or self.password_env) and not self.username:
            return "has a password but no user; add username"
        return None

    def _publishing_fault(self) -> str | None:
        for key, topic in (("topic", self.topic), ("discovery_prefix", self.discovery_prefix)):
            plain = topic.isprintable() and not set(topic) & set("+#") and not topic.startswith("$")
            if not (plain and all(topic.split("/")) and len(topic) <= _MOST_TOPIC):
                return f"{key} {topic!r} must be words with single slashes between them, without +, # or $"
        if self.gateway is not None and not self.gateway.strip():
            return "gateway is empty; give a name, or leave it out to use the host name"
        if not 0 < self.interval_s < math.inf:
            return f"interval_s must be above 0, not {self.interval_s:g}"
        return None
