"""A real mosquitto on a free port of the loopback interface, a subscriber to it, and certificates for it."""

import getpass
import json
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from threading import Event

from paho.mqtt.client import CallbackAPIVersion, Client

HOST = "127.0.0.1"


def eventually(condition, within_s=15):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return value


class Broker:
    """`with Broker(program, tmp_path) as broker`. It keeps nothing over a restart, unless `lines` say so.

    Subscribers come in by a second, open port, so `lines` of mosquitto.conf apply only to `port`.
    """

    def __init__(self, program, folder, *lines, passwords=None):
        self._mosquitto = program("mosquitto", "mosquitto")
        self._folder = folder
        self._process = None
        self._subscribers = []
        with socket.create_server((HOST, 0)) as one, socket.create_server((HOST, 0)) as other:
            self.port, self._open_port = one.getsockname()[1], other.getsockname()[1]
        login = "allow_anonymous true"
        if passwords:
            file = folder / "mosquitto.passwords"
            file.write_text("".join(f"{user}:{word}\n" for user, word in passwords.items()), encoding="utf-8")
            subprocess.run([program("mosquitto_passwd", "mosquitto"), "-U", file], check=True)
            login = f"password_file {file}"
        settings = ["per_listener_settings true", f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        settings += ["max_queued_messages 10000", f"listener {self.port} {HOST}", login, *lines]
        settings += [f"listener {self._open_port} {HOST}", "allow_anonymous true", ""]
        (folder / "mosquitto.conf").write_text("\n".join(settings))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return (self._folder / "mosquitto.log").read_text()

    def start(self):
        with (self._folder / "mosquitto.log").open("a") as log:
            command = [self._mosquitto, "-c", self._folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        eventually(self._listening)

    def stop(self):
        """Also ends its subscribers, which keep what they have heard."""
        while self._subscribers:
            self._subscribers.pop().close()
        self._process.terminate()
        self._process.wait()

    def reload(self):
        self._process.send_signal(signal.SIGHUP)

    @contextmanager
    def frozen(self):
        """Its connections stay open, but nothing is answered."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def subscriber(self, session=None):
        """With a `session` name, the broker keeps messages for it while it is away."""
        self._subscribers.append(Subscriber(self._open_port, session))
        return self._subscribers[-1]

    def _listening(self):
        assert self._process.poll() is None, self.log
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self._open_port)) == 0


class Subscriber:
    """Hears every topic, beginning with what is retained."""

    def __init__(self, port, session):
        self.messages = []  # (topic, text)
        subscribed = Event()
        self._client = Client(CallbackAPIVersion.VERSION2, session or "", clean_session=not session)
        self._client.on_message = lambda _c, _d, got: self.messages.append((got.topic, got.payload.decode()))
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect(HOST, port)
        self._client.subscribe("#", qos=1)
        self._client.loop_start()
        assert subscribed.wait(10)

    @property
    def latest(self):
        return dict(self.messages[:])

    def texts(self, topic):
        return [text for heard, text in self.messages[:] if heard == topic]

    def objects(self, topic):
        """Each payload on `topic` as strict JSON."""
        return [json.loads(text, parse_constant=_not_json) for text in self.texts(topic)]

    def awaits(self, topic, text):
        eventually(lambda: self.latest.get(topic) == text)

    def publish(self, topic, text):
        self._client.publish(topic, text, qos=1).wait_for_publish(10)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


def _not_json(constant):
    raise AssertionError(f"{constant} is not JSON")


def certificate(openssl, folder, name, *, signer=None, address=HOST):
    """Writes `name`.crt and `name`.key: an authority, or with `signer` a certificate for `address`."""
    command = [openssl, "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
    if signer:
        command += ["-CA", f"{signer}.crt", "-CAkey", f"{signer}.key"]
        command += ["-addext", f"subjectAltName=IP:{address}", "-addext", "basicConstraints=CA:FALSE"]
    else:
        command += ["-addext", "keyUsage=keyCertSign"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
