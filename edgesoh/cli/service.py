"""`monitor` as the service: with `--config`, or with `--store`."""

import argparse
import json
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from threading import Event

from edgesoh.cli import connection, options, watching
from edgesoh.cli.output import EstimatePrinter
from edgesoh.cli.spool import Spool
from edgesoh.errors import ConfigError, StateError, StoreError
from edgesoh.gateway.board import Reported
from edgesoh.gateway.config import Config, PackConfig, PortConfig, load_config
from edgesoh.gateway.packs import warn_of_renaming
from edgesoh.gateway.service import Listener, Service
from edgesoh.gateway.store import StoreReader
from edgesoh.gateway.store.database import FILE_NAME
from edgesoh.kernels.runtime import keep_heap_small
from edgesoh.link.reading import Reading
from edgesoh.state.saved import continued

log = logging.getLogger(__name__)


class _Console(Listener):
    def __init__(self, config: Config, as_json: bool) -> None:
        self.printer = EstimatePrinter(as_json)
        self._config = config

    def started(self) -> None:
        if self._config.file:
            print(f"edgesoh: monitoring {_extent(self._config)}", file=sys.stderr)

    def serving(self, url: str) -> None:
        print(f"edgesoh: the status page is at {url}", file=sys.stderr)

    def heard(self, pack: PackConfig, reading: Reading) -> None:
        place = pack.name if self._config.file else watching.place(self._config.ports[0].path, pack.address)
        watching.announce(place, reading, pack.pack.rated_ah)

    def reported(self, reported: Reported) -> None:
        self.printer.show([reported.estimate], reported.name if self._config.file else None)


def run_config(args: argparse.Namespace) -> None:
    config = load_config(args.config)
    if args.check:
        _check(config, args.json)
        return
    keep_heap_small()
    with _stop_on_signal() as stop, _spooled(stop, ends_with_reader=False):
        Service(config, _Console(config, args.json)).run(stop)


def run_flags(args: argparse.Namespace) -> None:
    pack, model = options.pack_from(args), args.model and Path(args.model)
    several = len(args.address) > 1
    packs = [
        PackConfig(f"pack {address}" if several else "pack", pack, address, model)
        for address in args.address or [None]
    ]
    port = PortConfig(args.port, args.protocol, connection.settings_from(args, args.interval), tuple(packs))
    config = Config(Path(args.store), (port,))
    console = _Console(config, args.json)
    keep_heap_small()
    with _stop_on_signal() as stop, _spooled(stop, ends_with_reader=True):
        service = Service(config, console)
        service.run(stop)
        engines = {
            worker.config.address if several else None: worker.engine
            for worker in service.packs.values()
            if worker.engine
        }
        watching.conclude(args.port, engines, service.ports[0].counters, console.printer, stop, stored=True)


def _extent(config: Config) -> str:
    packs, ports = sum(len(port.packs) for port in config.ports), len(config.ports)
    return f"{packs} pack{'s' * (packs > 1)} on {ports} port{'s' * (ports > 1)}, with the store in {config.store}"


def _check(config: Config, as_json: bool) -> None:
    if config.mqtt and config.mqtt.password_env and config.mqtt.password_env not in os.environ:
        # systemd gives the service its variables, so a shell seldom has them.
        log.warning("[mqtt] the variable that password_env names is not set here; the service must have it")
        config = replace(config, mqtt=replace(config.mqtt, password_env=None))
    for fault in Service(config).model_faults:
        raise ConfigError(fault)
    try:
        if config.store.exists() and not config.store.is_dir():
            raise ConfigError(f"{config.file}: store is a file, {config.store}; name a folder")
        if (config.store / FILE_NAME).exists():
            _check_history(config)
    except (StoreError, PermissionError) as error:
        log.warning("the packs were not compared with their history: %s", error)
    for port in config.ports:
        if not Path(port.path).exists():
            log.warning("%s: there is no such port now; the service would wait for it", port.path)
        elif not Path(port.path).is_char_device():
            raise ConfigError(f"{config.file}: {port.path} is not a serial port; 'edgesoh scan' lists them")
    if not as_json:
        print(f"{config.file} is good: {_extent(config)}")
    for port in config.ports:
        for each in port.packs:
            row = {"pack": each.name, "port": port.path, "protocol": port.protocol, "address": each.address}
            words = f"{each.pack.rated_ah:g} Ah {each.pack.chemistry}, {port.protocol} on "
            print(
                json.dumps(row)
                if as_json
                else f"  {each.name}: {words}{watching.place(port.path, each.address)}"
            )


def _check_history(config: Config) -> None:
    packs = {each.name: each.pack for port in config.ports for each in port.packs}
    with closing(StoreReader(config.store)) as reader:
        known = reader.names()
        warn_of_renaming(packs, known)
        for name in filter(packs.__contains__, known):
            try:
                continued(reader.pack(name), packs[name])
            except StateError as error:
                if (latest := reader.latest(name)) and latest.soh is not None:
                    raise ConfigError(f"{config.file}, pack {name!r}: {error} under a new name") from None


@contextmanager
def _stop_on_signal() -> Iterator[Event]:
    """A terminal that closes stops the service as SIGTERM does, unless it runs under nohup."""
    with connection.stop_on_signal() as stop:
        before = signal.getsignal(signal.SIGHUP)
        if before != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, lambda *_: stop.set())
        try:
            yield stop
        finally:
            signal.signal(signal.SIGHUP, before)


@contextmanager
def _spooled(stop: Event, *, ends_with_reader: bool) -> Iterator[None]:
    """Within this, neither a print nor a warning waits for a terminal, a pipe or a journal."""

    def lose(error: OSError | None) -> None:
        if ends_with_reader and isinstance(error, BrokenPipeError):
            stop.set()
        else:
            cause = error.strerror if error else "nothing reads it"
            log.warning("standard output is losing estimates (%s); 'edgesoh export' has them all", cause)

    real = sys.stderr
    output, errors = Spool(sys.stdout, lose), Spool(real)
    handlers = [
        each
        for each in logging.getLogger("edgesoh").handlers
        if isinstance(each, logging.StreamHandler) and each.stream is real
    ]
    for handler in handlers:
        handler.setStream(errors)
    try:
        with redirect_stdout(output), redirect_stderr(errors):
            yield
    finally:
        output.drain(stop)
        errors.drain(stop)
        for handler in handlers:
            handler.setStream(real)
