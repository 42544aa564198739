"""Feeds engines from a serial port."""

import logging
import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from threading import Event
from typing import Unpack

from edgesoh.engine import Engine
from edgesoh.errors import LinkError
from edgesoh.estimate import Estimate
from edgesoh.link.reading import Reading, as_samples
from edgesoh.link.session import Session
from edgesoh.link.settings import Options, Settings

log = logging.getLogger(__name__)

BATCH_READINGS = 2048
BATCH_S = 0.25
DOUBT_AFTER_READINGS = 5
STALE_CLAIM_S = 600.0


def monitor(
    port: str | os.PathLike[str],
    protocol: str,
    engine: Engine | Mapping[int, Engine],
    *,
    address: int | None = None,
    stop: Event | None = None,
    **options: Unpack[Options],
) -> Iterator[Estimate]:
    """Estimates from the device on `port`, until it ends or `stop` is set. Either closes the open phase.

    For several packs on one bus, give an engine for each address; an estimate's `address` says whose it is.
    The options are those of `read`, and `interval_s`, the time between polls.
    """
    if not isinstance(engine, Engine) and (address is not None or not engine):
        raise LinkError("give one engine and its address, or a mapping from each address to an engine")
    addresses = [address] if isinstance(engine, Engine) else [*engine]
    with closing(Session(port, protocol, addresses, Settings(**options)).watch(stop)) as arrivals:
        yield from follow(arrivals, engine)


def follow(arrivals: Iterable[list[Reading]], engine: Engine | Mapping[int, Engine]) -> Iterator[Estimate]:
    """Estimates from readings. If the link fails, those already earned come before the error."""
    feeders: dict[int | None, Feeder] = (
        {None: Feeder(engine)}
        if isinstance(engine, Engine)
        else {address: Feeder(each, address) for address, each in engine.items()}
    )
    failure = None
    try:
        for readings in arrivals:
            for address, feeder in feeders.items():
                yield from feeder.take([each for each in readings if address in (None, each.address)])
    except LinkError as error:
        failure = error
    for feeder in feeders.values():
        yield from feeder.finish()
    if failure:
        raise failure


class Feeder:
    """Feeds one engine, in batches that are large when readings come fast and prompt when they do not.

    The BMS's own health figure is put beside each estimate here, so the engine never sees it.
    """

    def __init__(self, engine: Engine, address: int | None = None) -> None:
        self._engine = engine
        self._address = address
        self._batch: list[Reading] = []
        self._due_s = 0.0
        self._count = 0
        self._claim: tuple[float, str] | None = None
        self._claimed_s = -math.inf

    def take(self, readings: list[Reading]) -> Iterator[Estimate]:
        for reading in readings:
            if reading.after_gap:
                yield from self.finish()
            self._batch.append(reading)
        if self._batch and (len(self._batch) >= BATCH_READINGS or time.monotonic() >= self._due_s):
            yield from self._feed()
            self._due_s = time.monotonic() + BATCH_S

    def finish(self) -> Iterator[Estimate]:
        if self._batch:
            yield from self._feed()
        yield from map(self._label, self._engine.finish())

    def _feed(self) -> Iterator[Estimate]:
        batch, self._batch = self._batch, []
        last = batch[-1]
        claim = last.claimed_soh(self._engine.pack.rated_ah)
        # A reply that is missed now and then does not blank the figure, but an old one is not shown.
        if claim or last.time_s - self._claimed_s > STALE_CLAIM_S:
            self._claim, self._claimed_s = claim, last.time_s
        for samples in as_samples(batch):
            yield from map(self._label, self._engine.feed(samples))
        before, self._count = self._count, self._count + len(batch)
        if before < DOUBT_AFTER_READINGS <= self._count <= self._engine.dropped.get("impossible", 0):
            log.warning(
                "%s%g V at %g A is impossible for this pack; check --series, --chemistry and --rated-ah",
                "" if self._address is None else f"address {self._address}: ",
                last.voltage_v,
                last.current_a,
            )

    def _label(self, estimate: Estimate) -> Estimate:
        soh, basis = self._claim or (None, None)
        return replace(estimate, address=self._address, bms_soh=soh, bms_soh_basis=basis)
