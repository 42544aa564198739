import logging
import subprocess
import sys

import pytest

from edgesoh.errors import ConfigError
from edgesoh.gateway.mqtt import MqttOutput, MqttSettings

from support.broker import HOST, Broker, certificate, eventually

SECRET = "sésame 4711"
STATUS = "edgesoh/shed/status"


@pytest.fixture(scope="module")
def keys(program, tmp_path_factory):
    folder, openssl = tmp_path_factory.mktemp("keys"), program("openssl", "openssl")
    for name in ("ca", "stranger"):
        certificate(openssl, folder, name)
    for name in ("broker", "client"):
        certificate(openssl, folder, name, signer="ca")
    certificate(openssl, folder, "elsewhere", signer="ca", address="127.0.0.2")
    lock = [openssl, "pkey", "-in", "client.key", "-aes128", "-passout", "pass:abcd", "-out", "locked.key"]
    subprocess.run(lock, cwd=folder, check=True)
    return folder


def tls_lines(keys, name="broker"):
    return f"cafile {keys}/ca.crt", f"certfile {keys}/{name}.crt", f"keyfile {keys}/{name}.key"


def test_password_comes_from_the_environment(program, tmp_path, start, monkeypatch):
    monkeypatch.setenv("BROKER_PASSWORD", SECRET)
    with Broker(program, tmp_path, passwords={"pi": SECRET}) as broker:
        start(broker.port, username="pi", password_env="BROKER_PASSWORD")
        broker.subscriber().awaits(STATUS, "online")


def test_wrong_password_is_said_once_and_a_mended_file_is_taken_up(program, tmp_path, start, caplog):
    caplog.set_level(logging.DEBUG)
    file = tmp_path / "password"
    file.write_text("wrong 4711\n")
    with Broker(program, tmp_path, passwords={"pi": SECRET}) as broker:
        output = start(broker.port, username="pi", password_file=file)
        eventually(lambda: broker.log.count("not authorised") >= 4)
        assert caplog.messages == [output.problem]
        assert "refused the login" in output.problem
        (tmp_path / "new").write_text(f"{SECRET}\r\n", encoding="utf-8")
        (tmp_path / "new").replace(file)
        heard = broker.subscriber()
        heard.awaits(STATUS, "online")
    said = f"{caplog.text} {heard.messages} {vars(output)}"
    assert "same 4711" not in said
    assert "wrong 4711" not in said


def test_tls_with_a_client_certificate(program, tmp_path, keys, start):
    with Broker(program, tmp_path, *tls_lines(keys), "require_certificate true") as broker:
        without = start(broker.port, tls=True, ca_file=keys / "ca.crt")
        assert "cert_file" in eventually(lambda: without.problem)
        without.stop()
        client = {"cert_file": keys / "client.crt", "key_file": keys / "client.key"}
        start(broker.port, tls=True, ca_file=keys / "ca.crt", **client)
        broker.subscriber().awaits(STATUS, "online")


@pytest.mark.parametrize(
    ("served", "authority"), [("broker", "stranger.crt"), ("broker", None), ("elsewhere", "ca.crt")]
)
def test_broker_that_cannot_prove_its_name_gets_no_login(program, tmp_path, keys, start, served, authority):
    with Broker(program, tmp_path, *tls_lines(keys, served)) as broker:
        output = start(broker.port, tls=True, ca_file=authority and keys / authority)
        assert "not trusted" in eventually(lambda: output.problem)
        assert "edgesoh__shed" not in broker.log


@pytest.mark.parametrize("tls", [True, False])
def test_tls_on_one_side_only_is_named(program, tmp_path, keys, start, tls):
    with Broker(program, tmp_path, *(() if tls else tls_lines(keys))) as broker:
        output = start(broker.port, tls=tls)
        assert ("speaks TLS" if tls else "tls = true") in eventually(lambda: output.problem)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"ca_file": "absent.crt"}, "ca_file .*absent.crt cannot be read"),
        ({"ca_file": "ca.key"}, "holds no certificate"),
        ({"cert_file": "client.crt", "key_file": "broker.key"}, "its own key"),
        ({"cert_file": "client.crt", "key_file": "locked.key"}, "passphrase"),
    ],
)
def test_unusable_certificate_is_refused_at_start(keys, board, files, words):
    with pytest.raises(ConfigError, match=words):
        MqttOutput(MqttSettings(HOST, tls=True, **{key: keys / name for key, name in files.items()}), board)


@pytest.mark.parametrize("content", [b"", b"\n", b"pi\n4711\n", b"\xff4711"])
def test_file_that_is_not_one_password_is_refused(tmp_path, board, content):
    (tmp_path / "password").write_bytes(content)
    with pytest.raises(ConfigError, match="password alone"):
        MqttOutput(MqttSettings(HOST, username="pi", password_file=tmp_path / "password"), board)


@pytest.mark.parametrize("key", ["password_file", "password_env"])
def test_password_typed_in_the_wrong_key_is_not_repeated(tmp_path, board, key):
    settings = MqttSettings(HOST, username="pi", **{key: tmp_path / SECRET if "file" in key else SECRET})
    with pytest.raises(ConfigError, match=key) as refusal:
        MqttOutput(settings, board)
    assert SECRET not in f"{refusal.value} {settings}"


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"host": f"mqtt://pi:4711@{HOST}"}, "bare name"),
        ({"host": f"{HOST}:4711"}, "bare name"),
        ({"host": ""}, "bare name"),
        ({"port": 0}, "port must be"),
        ({"ca_file": "ca.crt"}, "tls = true"),
        ({"tls": True, "key_file": "a.key"}, "add cert_file"),
        ({"password_env": "A"}, "add username"),
        ({"username": "pi", "password_env": "A", "password_file": "b"}, "keep one"),
        ({"topic": "a/#"}, "topic"),
        ({"topic": "a/"}, "topic"),
        ({"discovery_prefix": "$SYS"}, "discovery_prefix"),
        ({"gateway": " "}, "gateway is empty"),
        ({"interval_s": float("nan")}, "interval_s"),
    ],
)
def test_contradictory_settings_are_refused(fields, words):
    with pytest.raises(ConfigError, match=words) as refusal:
        MqttSettings(**{"host": HOST} | fields)
    assert "4711" not in str(refusal.value)


def test_port_defaults_to_the_registered_one():
    assert (MqttSettings("::1").tcp_port, MqttSettings("localhost", tls=True).tcp_port) == (1883, 8883)


def test_missing_extra_is_named(board, monkeypatch):
    monkeypatch.setitem(sys.modules, "paho.mqtt.enums", None)
    with pytest.raises(ConfigError, match=r"edgesoh\[mqtt\]"):
        MqttOutput(MqttSettings(HOST), board)


def test_importing_the_outputs_loads_no_extra():
    script = "import sys, edgesoh.gateway.mqtt, edgesoh.gateway.metrics; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"paho", "prometheus_client", "ssl"} & set(loaded.split())
