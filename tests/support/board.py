"""A `Board` in memory, to test the outputs without a service."""

from dataclasses import replace
from threading import Lock

from edgesoh import Pack
from edgesoh.gateway.board import Reported
from edgesoh.report.status import LinkHealth, PackStatus


def pack_status(name, estimate=None, **fields):
    """A 100 Ah pack of four LFP cells on an open port, unless `fields` say otherwise."""
    link = LinkHealth(port="/dev/ttyUSB0", protocol="jbd", address=None, connected=True)
    return PackStatus(name=name, estimate=estimate, **{"pack": Pack(100, "lfp", 4), "link": link} | fields)


class MemoryBoard:
    def __init__(self, *statuses):
        self._lock = Lock()
        self._statuses = {status.name: status for status in statuses}
        self.reported = []
        self.cursor = 0
        self.troubles = {}
        self.ic_curves = {}
        self.store_error = None  # raised by whatever would read the store

    def change(self, name, **fields):
        with self._lock:
            self._statuses[name] = replace(self._statuses[name], **fields)

    def report(self, name, estimate):
        with self._lock:
            self.reported.append(Reported(len(self.reported) + 1, name, estimate))
        self.change(name, estimate=estimate)

    def statuses(self):
        with self._lock:
            return list(self._statuses.values())

    def problems(self):
        return dict(self.troubles)

    def history(self, name, most):
        estimates = [each.estimate for each in self._stored() if each.name == name]
        stride = max(1, -(-len(estimates) // most))
        return estimates[::-stride][::-1]

    def curves(self, name):
        return self.ic_curves.get(name, ())

    def undelivered(self, after, most):
        return self._stored()[self.cursor if after is None else after :][:most]

    def delivered(self, number):
        self.cursor = number

    def _stored(self):
        if self.store_error:
            raise self.store_error
        with self._lock:
            return list(self.reported)
