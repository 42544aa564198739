"""The service: a thread for each port, one worker for the engines and the store, and outputs that look on."""

import logging
import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from threading import Event

from edgesoh.errors import ConfigError, ModelError, StoreError
from edgesoh.estimate import Estimate
from edgesoh.features.incremental import IcCurve
from edgesoh.gateway.board import Reported
from edgesoh.gateway.config import Config, PackConfig, load_config
from edgesoh.gateway.faults import Fault
from edgesoh.gateway.models import ModelFile
from edgesoh.gateway.mqtt import MqttOutput
from edgesoh.gateway.packs import PackWorker, warn_of_renaming
from edgesoh.gateway.ports import TICK_S as PORT_TICK_S
from edgesoh.gateway.ports import PortReader
from edgesoh.gateway.store import Store, StoreReader
from edgesoh.gateway.systemd import Notifier
from edgesoh.gateway.timeline import Clocks
from edgesoh.gateway.toml import in_keys
from edgesoh.gateway.web import WebOutput
from edgesoh.link.reading import Reading
from edgesoh.report.status import PackStatus

log = logging.getLogger(__name__)

TICK_S = 0.25
MODELS_EVERY_S = 1.0
LONGEST_RETRY_S = 60.0


def serve(config: str | os.PathLike[str], *, stop: Event | None = None) -> None:
    """Run the service that the TOML file `config` describes, until `stop` is set. Then save, and return.

    Estimates go to the store and to the outputs that the file names, and warnings to the `edgesoh` logger.
    """
    Service(load_config(config)).run(stop or Event())


class Listener:
    """Hears from the worker's thread, so it must not wait."""

    def started(self) -> None:
        """The store is open."""

    def serving(self, url: str) -> None:
        """The page is at `url`."""

    def heard(self, pack: PackConfig, reading: Reading) -> None:
        """A pack has given its first reading."""

    def reported(self, reported: Reported) -> None:
        """An estimate is safe in the store."""


class Service:
    """Making one checks all that `config` names, and opens no port, socket or store. It is the outputs' `Board`.

    A configuration from flags is for a person at a terminal: what fails is raised, not tried again.
    """

    def __init__(
        self, config: Config, listener: Listener | None = None, clocks: Clocks | None = None
    ) -> None:
        self._config, self._listener, self._attended = config, listener or Listener(), config.file is None
        self._wake, self._halt = Event(), Event()
        clocks = clocks or Clocks()
        self.ports = [
            PortReader(port, clocks, self._wake, self._halt, once=self._attended) for port in config.ports
        ]
        self._seats = [(port, index) for port in self.ports for index in range(len(port.inboxes))]
        self._models: dict[Path, ModelFile] = {}
        self.model_faults: list[str] = []
        self.packs: dict[str, PackWorker] = {}
        for port, index in self._seats:
            pack = port.config.packs[index]
            labelled = not self._attended or len(self._seats) > 1
            self.packs[pack.name] = PackWorker(
                pack, port.inboxes[index], self._model_for(pack), clocks, labelled=labelled
            )
        self._unheard = dict(zip(self.packs, self._seats, strict=True))
        self._store_fault, self._output_fault = Fault("", LONGEST_RETRY_S), Fault("", LONGEST_RETRY_S)
        self._web_fault = Fault("", LONGEST_RETRY_S)
        self._notifier = Notifier()
        self._store: Store
        self._reader: StoreReader
        try:
            self._mqtt = config.mqtt and MqttOutput(config.mqtt, self)
            self._web = config.http and WebOutput(
                config.http, self, self._metrics() if config.http.metrics else None
            )
        except ConfigError as error:
            raise ConfigError(f"{config.file}: {error}") from None

    def run(self, stop: Event) -> None:
        with ExitStack() as stack:
            self._open(stack)
            self._notifier.send("READY=1")
            self._listener.started()
            try:
                for port in self.ports:
                    port.thread.start()
                self._work_until(stop)
            finally:
                self._notifier.send("STOPPING=1")
                self._save()
        for port in self.ports:
            if port.failure:
                raise port.failure

    def statuses(self) -> Sequence[PackStatus]:
        statuses = []
        for (name, worker), (port, index) in zip(self.packs.items(), self._seats, strict=True):
            reading, age_s = port.reading(index)
            problem = worker.problem or port.problem(index) or worker.model_problem
            statuses.append(
                PackStatus(
                    name=name,
                    pack=worker.pack,
                    estimate=worker.estimate,
                    link=port.health(index),
                    reading=reading,
                    reading_age_s=age_s,
                    problem=problem and in_keys(problem),
                )
            )
        return statuses

    def problems(self) -> dict[str, str]:
        mqtt = self._mqtt and (self._mqtt.problem or self._output_fault.problem)
        parts = {"store": self._store_fault.problem, "mqtt": mqtt, "http": self._web_fault.problem}
        return {part: text for part, text in parts.items() if text}

    def history(self, name: str, most: int) -> list[Estimate]:
        return self._reader.history(name, most) if self.packs[name].estimate else []

    def curves(self, name: str) -> Sequence[IcCurve]:
        return self.packs[name].curves

    def undelivered(self, after: int | None, most: int) -> list[Reported]:
        return self._reader.undelivered(after, most)

    def delivered(self, number: int) -> None:
        self._store.delivered(number)

    def _metrics(self) -> Callable[[], tuple[bytes, str]]:
        from edgesoh.gateway.metrics import Metrics

        return Metrics(self).render

    def _model_for(self, pack: PackConfig) -> ModelFile | None:
        if pack.model is None:
            return None
        # A link that is pointed elsewhere replaces the model too, so only the folder is resolved.
        path = Path(os.path.realpath(pack.model.parent), pack.model.name)
        if path not in self._models:
            self._models[path] = ModelFile(pack.model)
        file = self._models[path]
        fault = file.problem
        if not file.exists:
            if self._attended or not (path.parent.is_dir() or path.parent == self._config.store.resolve()):
                lacking = "model" if self._attended else "model, nor its folder"
                fault = f"{pack.model}: there is no such {lacking}; check the path"
            else:
                log.warning(
                    "%s: there is no model at %s yet; it will be used once there is", pack.name, pack.model
                )
        elif file.model:
            try:
                file.model.check(pack.pack)
            except ModelError as error:
                fault = str(error)
        if fault and self._attended:
            raise ModelError(fault)
        if fault:
            self.model_faults.append(f"{self._config.file}, pack {pack.name!r}: {in_keys(fault)}")
        return file

    def _open(self, stack: ExitStack) -> None:
        config = self._config
        self._store = stack.enter_context(Store(config.store, sample_cap_mb=config.sample_cap_mb))
        self._reader = stack.enter_context(closing(StoreReader(config.store)))
        known = self._reader.names()
        warn_of_renaming(self.packs, known)
        for fault in self.model_faults:
            # A model that was spoilt while the service ran must not keep it down after the next power cut.
            if self.packs.keys() - known:
                raise ConfigError(fault)
            log.warning("%s; going on without it", fault)
        for name in self.packs.keys() & known:
            self.packs[name].recall(self._reader)
        if self._web:
            stack.callback(self._web.stop)
            self._start_web(self._web)
        if self._mqtt:
            self._mqtt.start()
            stack.callback(self._commit)  # of what the broker took last
            stack.callback(self._mqtt.stop)

    def _start_web(self, web: WebOutput) -> None:
        """Its address may not exist until the network is up, and the packs must not wait for that."""
        try:
            web.start()
        except Exception as error:
            self._web_fault.note(error)
        else:
            self._web_fault.clear()
            self._listener.serving(web.url)

    def _work_until(self, stop: Event) -> None:
        looked_s = -math.inf
        while not stop.is_set():
            if all(port.ended for port in self.ports) and not (self._mqtt or self._web):
                return
            self._wake.clear()
            if time.monotonic() - looked_s >= MODELS_EVERY_S:
                looked_s = time.monotonic()
                for file in self._models.values():
                    file.refresh()
            if self._web and self._web_fault.problem and not self._web_fault.left_s:
                self._start_web(self._web)
            healthy = not any(port.stuck for port in self.ports)
            for worker in self.packs.values():
                self._work(worker)
                if healthy:
                    self._notifier.feed_watchdog()  # between packs, as restoring many takes a while
                if stop.is_set():
                    return
            self._announce()
            if self._store.due:
                self._commit()
            self._wake.wait(TICK_S)

    def _work(self, worker: PackWorker, *, drain: bool = False) -> None:
        try:
            worker.work(self._store, drain=drain)
        except Exception as error:
            if self._attended:
                worker.abandon()
                raise
            worker.fail(error)

    def _announce(self) -> None:
        for name, (port, index) in list(self._unheard.items()):
            if latest := port.inboxes[index].latest:
                del self._unheard[name]
                self._listener.heard(port.config.packs[index], latest[0])

    def _commit(self) -> None:
        try:
            self._publish(self._store.commit())
        except StoreError as error:
            self._store_fault.note(error)
        else:
            if self._store_fault.problem:
                log.warning("%s: the store can be written again", self._config.store)
            self._store_fault.clear()

    def _publish(self, estimates: list[Reported]) -> None:
        for reported in estimates:
            self.packs[reported.name].estimate = reported.estimate
        try:
            for reported in estimates:
                self._listener.reported(reported)
            if estimates and self._mqtt:
                self._mqtt.wake()
            self._output_fault.clear()
        except Exception as error:
            self._output_fault.note(error)

    def _save(self) -> None:
        """The open phases stay open, to be carried on after a restart."""
        self._halt.set()
        deadline_s = time.monotonic() + 1.5 * PORT_TICK_S
        for port in self.ports:
            if port.thread.is_alive():
                port.thread.join(max(deadline_s - time.monotonic(), 0))
        try:
            for worker in self.packs.values():
                self._work(worker, drain=True)
            self._announce()
        finally:
            for worker in self.packs.values():
                try:
                    worker.checkpoint()
                except Exception as error:
                    worker.fail(error)
            self._publish(self._store.commit())
