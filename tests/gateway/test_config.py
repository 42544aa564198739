import re
from dataclasses import fields
from pathlib import Path

import pytest

from edgesoh import Pack
from edgesoh.cli import build_parser
from edgesoh.errors import ConfigError
from edgesoh.gateway import config
from edgesoh.gateway.config import load_config
from edgesoh.gateway.mqtt import MqttSettings
from edgesoh.gateway.web import HttpSettings
from edgesoh.link.protocols.registers import FOLDER

EXAMPLE = Path(__file__).parents[2] / "docs/deploy/edgesoh.toml"
TOP = 'version = 1\nstore = "store"\n'
PORT = '[[port]]\npath = "tty"\nprotocol = "pace"\n'
PACK = '[[port.pack]]\nname = "a"\nrated_ah = 100\nchemistry = "LFP"\n'
OTHER = PACK.replace('"a"', '"b"')
GOOD = TOP + PORT + PACK


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "c.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(tmp_path / "c.toml")

    return load


def test_example_loads_as_it_is_and_with_all_its_comments_switched_on(load):
    assert load_config(EXAMPLE).ports[0].packs[0].pack == Pack(100, "lfp")
    full = load(re.sub(r"(?m)^# (?=\[|\w+ = )", "", EXAMPLE.read_text()))
    assert [[pack.address for pack in port.packs] for port in full.ports] == [[None], [1, 2]]
    assert full.mqtt.tls and full.http.metrics


def test_every_flag_and_every_setting_has_its_key():
    flags = set(build_parser("monitor").parse_args(["monitor"]).unset) - {"json", "config", "check", "port"}
    assert {name + "_s" * (name in ("timeout", "interval")) for name in flags} <= {
        *config._TOP,
        *config._PORT,
        *config._PACK,
    }
    assert set(config._MQTT) == {each.name for each in fields(MqttSettings)}
    assert set(config._HTTP) == {each.name for each in fields(HttpSettings)}


def test_file_from_windows_with_an_odd_name_and_relative_paths(load, tmp_path):
    (tmp_path / "map.toml").write_text((FOLDER / "pace.toml").read_text())
    (tmp_path / "ocv.csv").write_text("soc,ocv_v\n0,2.8\n0.5,3.3\n1,3.4\n")
    text = GOOD.replace('"pace"', '"modbus"\ndialect = "map.toml"').replace('"a"', "'<b>=1+#/\"'")
    loaded = load("\ufeff" + (text + 'model = "m.tflite"\nocv = "ocv.csv"\n').replace("\n", "\r\n"))
    (port,) = loaded.ports
    (pack,) = port.packs
    assert (loaded.store, port.path, pack.model) == (
        tmp_path / "store",
        str(tmp_path / "tty"),
        tmp_path / "m.tflite",
    )
    assert (pack.name, pack.pack.ocv[1]) == ('<b>=1+#/"', (0.5, 3.3))


def test_tilde_is_the_home_folder(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert load(GOOD.replace('"store"', '"~/store"')).store == tmp_path / "home/store"


def test_packs_take_what_their_port_gives_unless_they_say_otherwise(load):
    packs = "".join(f'[[port.pack]]\nname = "p{n}"\naddress = {n}\n' for n in (1, 2))
    (port,) = load(TOP + PORT + 'rated_ah = 50\nchemistry = "nmc"\n' + packs + "rated_ah = 60\n").ports
    assert [each.pack for each in port.packs] == [Pack(50, "nmc"), Pack(60, "nmc")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "version is missing"),
        (GOOD.replace("version = 1", "version = 2\nnovelty = 1"), "newer than this edgesoh"),
        (GOOD.replace('store = "store"', ""), "store is missing"),
        (TOP, "add a [[port]] table"),
        (TOP + PORT, "[[port]] 1: it has no pack"),
        (GOOD.replace("[[port]]", "[port]"), "double brackets as in [[port]]"),
        (GOOD.replace("[[port]]", ""), "path does not belong here; put it under a [[port]] header"),
        (GOOD + '[http]\nusername = "u"', "put it under an [mqtt] header"),
        (GOOD.replace('"store"', '"~no such user/store"'), "names no home folder"),
        (GOOD + "rated_ah = 2", "a key is given twice"),
        (GOOD + "[http]\n[http]", "a table is given twice"),
        (GOOD + "[http]\nmetrics = True", "true and false in lower case"),
        (GOOD.replace("100", "100,5"), "a decimal point and no unit"),
        (GOOD.replace('"a"', '"a "'), "name begins or ends with a space"),
        (GOOD.replace('"store"', '"$HOME/store"'), "store begins with a variable"),
        (GOOD.replace('"tty"', '"socket://localhost:23"'), "path must be a path on this machine"),
        (GOOD.replace("[[port.pack]]", "[[pack]]"), "[[port.pack]]"),
        (GOOD.replace("path", "port"), "did you mean 'path'"),
        (
            GOOD.replace("rated_ah", "rated-Ah"),
            "pack 1 ('a'): unknown key 'rated-Ah'; did you mean 'rated_ah'",
        ),
        (GOOD.replace('"pace"', '"dali"'), "[[port]] 1: unknown protocol 'dali'; did you mean 'daly'"),
        (GOOD.replace("100", '"100"'), "rated_ah must be a number, not text"),
        (GOOD.replace("100", "true"), "rated_ah must be a number"),
        (GOOD.replace("100", "nan"), "rated_ah must be a finite number"),
        (GOOD.replace("100", "1" + "0" * 400), "rated_ah is too large"),
        (GOOD.replace("100", "-1"), "(rated_ah) must be above 0"),
        (GOOD.replace('"a"', '"a\\n"'), "name must be printable"),
        (GOOD + "series = 4.5", "series must be a whole number"),
        (GOOD + "eol_soh = 80", "eol_soh is a share"),
        (GOOD + "address = 999", "address must be 0 to"),
        (GOOD + "baud = 9600", "put it under [[port]]"),
        (GOOD + "sample_cap_mb = 9", "at the top of the file"),
        (GOOD + 'ocv = "none.csv"', "none.csv"),
        (TOP + PORT + "interval_s = 0\n" + PACK, "interval_s must be above 0"),
        (TOP + PORT + 'dialect = "x"\n' + PACK, "no dialects; leave out dialect"),
        (GOOD + "address = 1\n" + PACK + "address = 2", "name is also that of [[port]] 1, pack 1"),
        (GOOD + "address = 1\n" + OTHER + "address = 1", "pack 2 ('b'): address 1 is also that of"),
        (GOOD + "address = 1\n" + OTHER, "pack 2 ('b'): address is missing"),
        ((GOOD + OTHER).replace("pace", "jbd"), "jbd has no addresses"),
        (GOOD + PORT.replace("tty", "link") + OTHER, "[[port]] 2: path is the same port as in [[port]] 1"),
        (GOOD + "[http]\nport = 70000", "[http]: port must be 0 to 65535"),
        (GOOD + '[http]\nhost = "http://pi:80"', "[http]: host must be a bare name"),
        (GOOD + "[mqtt]\nport = 1", "[mqtt]: host is missing"),
        (GOOD + '[mqtt]\nhost = "h"\nca_file = "ca"', "[mqtt]: ca_file is of use only with TLS"),
        (GOOD + "[mqt]", "did you mean 'mqtt'"),
        (GOOD + "series 4", "line 10, column 8: not valid TOML"),
        (GOOD.encode("utf-16"), "not UTF-8"),
    ],
)
def test_mistake_gets_one_line_with_its_place_and_cause(load, tmp_path, text, words):
    (tmp_path / "link").symlink_to(tmp_path / "tty")
    with pytest.raises(ConfigError) as refusal:
        load(text)
    (line,) = str(refusal.value).splitlines()
    assert line.startswith(str(tmp_path / "c.toml")) and words in line


@pytest.mark.parametrize(
    "line",
    [
        'password = "hunter2"',
        "password = hunter2",
        'password = "hunter2',
        'password = "hunter2\\q"',
        'pasword = "hunter2"',
        'port = "hunter2"',
        'password_file = ["hunter2"]',
        "password = {hunter2 = 1, hunter2 = 2}",
        "[mqtt.hunter2]\n[mqtt.hunter2]",
    ],
)
def test_no_refusal_repeats_a_secret(load, line):
    with pytest.raises(ConfigError) as refusal:
        load(GOOD + f'[mqtt]\nhost = "localhost"\n{line}\n')
    assert "hunter2" not in str(refusal.value)


def test_credential_from_systemd_stands_in_for_the_file_of_that_name(load, tmp_path, monkeypatch):
    text = GOOD + '[mqtt]\nhost = "localhost"\nusername = "u"\npassword_file = "word"\n'
    assert load(text).mqtt.password_file == tmp_path / "word"
    (tmp_path / "given").mkdir()
    (tmp_path / "given/word").touch()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "given"))
    assert load(text).mqtt.password_file == tmp_path / "given/word"
