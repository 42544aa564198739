"""Feeds an engine from a serial port."""

import logging
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from threading import Event
from typing import Unpack

from edgesoh.engine import Engine
from edgesoh.errors import LinkError
from edgesoh.estimate import Estimate
from edgesoh.link.reading import Reading, as_samples
from edgesoh.link.session import watch
from edgesoh.link.settings import Options

log = logging.getLogger(__name__)

BATCH_READINGS = 2048
BATCH_S = 0.25
DOUBT_AFTER_READINGS = 5


def monitor(
    port: str | os.PathLike[str],
    protocol: str,
    engine: Engine,
    *,
    address: int | None = None,
    stop: Event | None = None,
    **options: Unpack[Options],
) -> Iterator[Estimate]:
    """Estimates from the device on `port`, until it ends or `stop` is set. Either closes the open phase.

    `timeout_s` is the wait for the first reading, and `interval_s` the time between polls.
    """
    batches = watch(port, protocol, address=address, stop=stop, **options)
    with closing(batches):
        yield from follow(batches, engine)


def follow(arrivals: Iterable[list[Reading]], engine: Engine) -> Iterator[Estimate]:
    """Estimates from readings. If the link fails, those already earned come before the error."""
    count = 0
    try:
        for batch in _gather(arrivals):
            if batch[0].after_gap:
                yield from engine.finish()
            for samples in as_samples(batch):
                yield from engine.feed(samples)
            before, count = count, count + len(batch)
            if before < DOUBT_AFTER_READINGS <= count and engine.dropped.get("impossible", 0) >= count:
                log.warning(
                    "%g V at %g A is impossible for this pack; check --series, --chemistry and --rated-ah",
                    batch[-1].voltage_v,
                    batch[-1].current_a,
                )
    except LinkError:
        yield from engine.finish()
        raise
    yield from engine.finish()


def _gather(arrivals: Iterable[list[Reading]]) -> Iterator[list[Reading]]:
    """Batches that are large when readings come fast and prompt when they do not. A gap starts a new one."""
    batch: list[Reading] = []
    due_s = 0.0
    failure = None
    try:
        for readings in arrivals:
            for reading in readings:
                if reading.after_gap and batch:
                    yield batch
                    batch = []
                batch.append(reading)
            if batch and (len(batch) >= BATCH_READINGS or time.monotonic() >= due_s):
                yield batch
                batch, due_s = [], time.monotonic() + BATCH_S
    except LinkError as error:
        failure = error
    if batch:
        yield batch
    if failure:
        raise failure
