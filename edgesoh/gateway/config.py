"""The service's configuration, and the TOML file that holds it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edgesoh.errors import ConfigError
from edgesoh.gateway.mqtt import MqttSettings
from edgesoh.gateway.toml import Table, read_toml
from edgesoh.gateway.web import HttpSettings
from edgesoh.link.port import PARITIES
from edgesoh.link.protocols import PROTOCOLS, decoder_for
from edgesoh.link.session import Session
from edgesoh.link.settings import Settings
from edgesoh.logs import read_curve
from edgesoh.pack import CHEMISTRIES, Pack

VERSION = 1
SAMPLE_CAP_MB = 500.0
LONGEST_NAME = 100

_TOP = {"version": int, "store": Path, "sample_cap_mb": float, "port": list, "mqtt": dict, "http": dict}
_LINE = {
    "baud": int,
    "parity": str,
    "dialect": str,
    "active": bool,
    "invert_current": bool,
    "current_scale": float,
    "timeout_s": float,
    "interval_s": float,
}
_BATTERY = {
    "rated_ah": float,
    "chemistry": str,
    "series": int,
    "empty_v": float,
    "full_v": float,
    "reference_c": float,
    "ocv": Path,
    "eol_soh": float,
    "alarm_soh": float,
}
_SHARED = {**_BATTERY, "model": Path}  # a port may give these for all its packs
_PORT = {"path": Path, "protocol": str, **_LINE, **_SHARED, "pack": list}
_PACK = {"name": str, "address": int, **_SHARED}
_HTTP = {"host": str, "port": int, "metrics": bool}
_MQTT = {
    "host": str,
    "port": int,
    "tls": bool,
    "ca_file": Path,
    "cert_file": Path,
    "key_file": Path,
    "username": str,
    "password_file": Path,
    "password_env": str,
    "topic": str,
    "gateway": str,
    "discovery": bool,
    "discovery_prefix": str,
    "interval_s": float,
}


@dataclass(frozen=True)
class PackConfig:
    name: str
    pack: Pack
    address: int | None = None
    model: Path | None = None


@dataclass(frozen=True)
class PortConfig:
    path: str
    protocol: str
    settings: Settings
    packs: tuple[PackConfig, ...]


@dataclass(frozen=True)
class Config:
    store: Path
    ports: tuple[PortConfig, ...]
    sample_cap_mb: float = SAMPLE_CAP_MB
    mqtt: MqttSettings | None = None
    http: HttpSettings | None = None
    file: Path | None = None  # None if flags gave all this


def load_config(path: str | os.PathLike[str]) -> Config:
    """Checks the whole file, and opens no port, socket or store. Raises ConfigError."""
    file = Path(path)
    content, folder = read_toml(file), file.absolute().parent
    _refuse_password(content, file)
    if type(content.get("version")) is int and content["version"] > VERSION:
        raise ConfigError(f"{file}: version {content['version']} is newer than this edgesoh; upgrade edgesoh")
    if "pack" in content:
        raise ConfigError(f"{file}: a pack belongs to a port; head it [[port.pack]], under its [[port]]")
    _refuse_strays(content, str(file), {"path", "protocol"}, "under a [[port]] header")
    top = Table(content, str(file), _TOP, folder)
    if top.require("version", str(VERSION)) != VERSION:
        raise top.error(f"version must be {VERSION}")
    store = top.require("store", '"/var/lib/edgesoh"')
    top.limit("sample_cap_mb", 1, 1e7)
    if not top.values.get("port"):
        raise top.error("there is nothing to monitor; add a [[port]] table, and a [[port.pack]] under it")
    if "http" in content:
        _refuse_strays(
            content["http"], f"{file}, [http]", _MQTT.keys() - _HTTP.keys(), "under an [mqtt] header"
        )
    taken = _Taken()
    return Config(
        store,
        tuple(
            _port(each, f"{file}, [[port]] {number}", folder, taken)
            for number, each in enumerate(top.values["port"], 1)
        ),
        top.values.get("sample_cap_mb", SAMPLE_CAP_MB),
        _mqtt(Table(content["mqtt"], f"{file}, [mqtt]", _MQTT, folder), folder)
        if "mqtt" in content
        else None,
        _http(Table(content["http"], f"{file}, [http]", _HTTP, folder)) if "http" in content else None,
        file,
    )


class _Taken:
    """Things that may be named once, and the tables that named them."""

    def __init__(self) -> None:
        self._places: dict[object, str] = {}

    def claim(self, thing: object, table: Table, cause: str, way_out: str) -> None:
        if thing in self._places:
            raise table.error(f"{cause} {self._places[thing]}; {way_out}")
        self._places[thing] = table.place[table.place.index("[[port]]") :]


def _refuse_password(content: dict[str, Any], file: Path) -> None:
    for place, table in ((file, content), (f"{file}, [mqtt]", content.get("mqtt"))):
        if isinstance(table, dict) and {"password", "passwd", "pass"} & {key.lower() for key in table}:
            raise ConfigError(
                f"{place}: a password does not belong in this file; under [mqtt], name a file that holds it "
                "with password_file, or a variable with password_env"
            )


def _port(content: dict[str, Any], place: str, folder: Path, taken: _Taken) -> PortConfig:
    if "port" in content:
        raise ConfigError(f"{place}: unknown key 'port'; did you mean 'path'?")
    for key in content.keys() & (_PACK.keys() - _PORT.keys()):
        raise ConfigError(f"{place}: {key} is one pack's; put it under a [[port.pack]] table")
    _refuse_strays(content, place, _TOP.keys() - _PORT.keys(), "at the top of the file, above every table")
    table = Table(content, place, _PORT, folder)
    path = str(table.require("path", '"/dev/ttyUSB0"'))
    taken.claim(
        ("port", os.path.realpath(path)), table, "path is the same port as in", "list all its packs there"
    )
    table.require("protocol", '"jbd"')
    for key, choices in (("protocol", PROTOCOLS), ("parity", PARITIES), ("chemistry", CHEMISTRIES)):
        table.choose(key, choices)
    table.limit("baud", 50, 12_000_000)
    protocol, line = table.values["protocol"], table.only(_LINE)
    if protocol == "modbus" and "dialect" in line and line["dialect"] not in PROTOCOLS[protocol].dialects:
        line["dialect"] = str(folder / line["dialect"])
    with table.blamed():
        settings = Settings(**line)
        decoder_for(protocol, None, settings.dialect, active=settings.active)
    if not table.values.get("pack"):
        raise table.error("it has no pack; add a [[port.pack]] table under it")
    packs = []
    for number, each in enumerate(table.values["pack"], 1):
        own = _pack_table(each, place, number, folder)
        own.values = table.only(_SHARED) | own.values
        pack = _pack(own)
        taken.claim(("name", pack.name), own, "name is also that of", "give each pack its own")
        with own.blamed():
            decoder = decoder_for(protocol, pack.address, settings.dialect, active=settings.active)
        if len(table.values["pack"]) > 1:
            if not decoder.addresses:
                raise table.error(
                    f"{protocol} has no addresses, so one pack fits on a port; use a port for each"
                )
            address = own.require("address", str(decoder.addresses[1]))
            taken.claim((path, address), own, f"address {address} is also that of", "give each pack its own")
        packs.append(pack)
    with table.blamed():
        Session(path, protocol, [pack.address for pack in packs], settings)
    return PortConfig(path, protocol, settings, tuple(packs))


def _refuse_strays(content: dict[str, Any], place: str, keys: set[str], home: str) -> None:
    """A key that follows a table's header belongs to that table, which is easily overlooked."""
    for key in sorted(content.keys() & keys):
        raise ConfigError(f"{place}: {key} does not belong here; put it {home}")


def _pack_table(content: dict[str, Any], port_place: str, number: int, folder: Path) -> Table:
    name = content.get("name")
    place = f"{port_place}, pack {number}" + (f" ({name[:LONGEST_NAME]!r})" if isinstance(name, str) else "")
    _refuse_strays(content, place, _PORT.keys() - _PACK.keys(), "under [[port]], above its packs")
    _refuse_strays(content, place, _TOP.keys() - {"port"}, "at the top of the file, above every table")
    return Table(content, place, _PACK, folder)


def _pack(table: Table) -> PackConfig:
    name = table.require("name", '"house"')
    if len(name) > LONGEST_NAME:
        raise table.error(f"name is longer than {LONGEST_NAME} characters; shorten it")
    table.require("rated_ah", "100")
    table.require("chemistry", '"lfp"')
    table.choose("chemistry", CHEMISTRIES)
    battery = table.only(_BATTERY)
    with table.blamed():
        if "ocv" in battery:
            battery["ocv"] = read_curve(battery["ocv"])
        return PackConfig(name, Pack(**battery), table.values.get("address"), table.values.get("model"))


def _http(table: Table) -> HttpSettings:
    if not re.fullmatch(r"[\w.-]+|[0-9A-Fa-f.]*(:[0-9A-Fa-f.]*){2,7}", table.values.get("host", "localhost")):
        raise table.error('host must be a bare name or address, such as "0.0.0.0", with no scheme or port')
    table.limit("port", 0, 65535)
    return HttpSettings(**table.values)


def _mqtt(table: Table, folder: Path) -> MqttSettings:
    values = table.values
    table.require("host", '"localhost"')
    table.limit("interval_s", 0.1, 86400)
    # systemd's LoadCredential= hands over a copy of a file that the service's user may not read.
    if credentials := os.environ.get("CREDENTIALS_DIRECTORY"):
        for key, path in table.only(("password_file", "key_file")).items():
            if path.parent == folder and (copy := Path(credentials, path.name)).exists():
                values[key] = copy
    try:
        return MqttSettings(**values)
    except ConfigError as error:
        raise table.error(str(error).removeprefix("[mqtt]").lstrip(": ")) from None
