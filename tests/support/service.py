"""Configurations for the service, and two ways to run it."""

import json
import subprocess
import time
from contextlib import closing, contextmanager
from threading import Event, Thread

from edgesoh.gateway.config import load_config
from edgesoh.gateway.service import Service
from edgesoh.gateway.store import StoreReader

from support.command import EDGESOH


def until(condition, within_s=30):
    deadline_s = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.02)
    return value


def table(header, **keys):
    return f"{header}\n" + "".join(
        f"{key} = {json.dumps(value, default=str)}\n" for key, value in keys.items()
    )


def port(path, protocol, name, **keys):
    """A port with one pack, by default an NMC cell of 1 Ah."""
    keys = {"rated_ah": 1, "chemistry": "nmc"} | keys
    return table("[[port]]", path=path, protocol=protocol, **keys) + table("[[port.pack]]", name=name)


def configure(folder, *tables):
    file = folder / "edgesoh.toml"
    file.write_text('version = 1\nstore = "store"\n' + "".join(tables))
    return file


def stored(folder, name):
    """A pack's estimates, and its batches of samples."""
    with closing(StoreReader(folder / "store")) as reader:
        return list(reader.estimates(name)), list(reader.samples(name))


@contextmanager
def in_thread(file, **options):
    service, stop = Service(load_config(file), **options), Event()
    failures = []

    def run():
        try:
            service.run(stop)
        except Exception as error:
            failures.append(error)

    thread = Thread(target=run)
    thread.start()
    try:
        yield service
    finally:
        stop.set()
        thread.join()
        for error in failures:
            raise error


class Command:
    """`edgesoh monitor --json`, with its output in files."""

    def __init__(self, folder, *words, **options):
        self._output, self._errors = folder / "output", folder / "errors"
        with self._output.open("w") as output, self._errors.open("w") as errors:
            command = [*EDGESOH, "monitor", "--json", *map(str, words)]
            self.process = subprocess.Popen(command, **{"stdout": output, "stderr": errors} | options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def errors(self):
        return self._errors.read_text()

    @property
    def records(self):
        return [json.loads(line) for line in self._output.read_text().split("\n")[:-1]]

    def says(self, words):
        until(lambda: words in self.errors or self.process.poll() is not None)
        assert words in self.errors

    def end(self, number):
        self.process.send_signal(number)
        return self.process.wait(30)
