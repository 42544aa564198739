"""Feeds engines from a serial port."""

import logging
import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from threading import Event
from typing import Unpack

import numpy as np

from edgesoh.engine import Engine
from edgesoh.errors import LinkError
from edgesoh.estimate import Estimate
from edgesoh.link.charge_counter import Before, ChargeCounter
from edgesoh.link.reading import Reading, as_samples
from edgesoh.link.session import Session
from edgesoh.link.settings import Options, Settings
from edgesoh.samples import FIRST_CELL, Samples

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
    """Feeds one engine, in batches that are large when readings come fast and prompt when they do not."""

    def __init__(self, engine: Engine, address: int | None = None) -> None:
        self._engine = engine
        self._intake = Intake(address, "" if address is None else f"address {address}: ")
        self._batch: list[Reading] = []
        self._due_s = 0.0

    def take(self, readings: list[Reading]) -> Iterator[Estimate]:
        self._batch += readings
        if self._batch and (len(self._batch) >= BATCH_READINGS or time.monotonic() >= self._due_s):
            yield from self._feed()
            self._due_s = time.monotonic() + BATCH_S

    def finish(self) -> Iterator[Estimate]:
        yield from self._feed()
        yield from map(self._intake.label, self._engine.finish())

    def _feed(self) -> Iterator[Estimate]:
        batch, self._batch = self._batch, []
        for samples in self._intake.batches(batch, self._engine):
            yield from map(self._intake.label, self._engine.feed(samples))


class Intake:
    """Makes one pack's readings into samples, and labels the estimates that come of them.

    The BMS's own health figure is put beside each estimate here, so the engine never sees it.
    """

    def __init__(self, address: int | None, whose: str) -> None:
        self._address = address
        self._whose = whose
        self.doubt: str | None = None  # while every reading is impossible for the pack
        self._warned = False
        self._count = 0  # of such readings in a row
        self._claim: tuple[float, str] | None = None
        self._claimed_s = -math.inf
        self._counter: ChargeCounter | None = None  # until a reading has one

    def batches(self, readings: list[Reading], engine: Engine) -> Iterator[Samples]:
        """Feed each to `engine`, and label its estimates, before asking for the next."""
        starts = self._starts(readings, engine.pack.rated_ah)
        if counter := self._counter:
            last, counter.last = (
                counter.last,
                None,
            )  # a count must begin at a reading that the engine has taken
        for start, end in pairwise([*starts, len(readings)]):
            run, (after_gap, bridged_ah) = readings[start:end], starts[start]
            if after_gap:
                yield gap()
            self._note_claim(run[-1], engine.pack.rated_ah)
            refused = engine.dropped.get("impossible", 0)
            for samples in as_samples(run):
                samples.bridged_ah, bridged_ah = bridged_ah, None
                yield samples
            self._doubt(run, engine.dropped.get("impossible", 0) - refused)
        if counter:
            counter.last = last

    def label(self, estimate: Estimate) -> Estimate:
        soh, basis = self._claim or (None, None)
        return replace(estimate, address=self._address, bms_soh=soh, bms_soh_basis=basis)

    def _starts(self, readings: list[Reading], rated_ah: float) -> dict[int, Before]:
        """Where each batch begins, and what comes before it."""
        if self._counter is None and not any(reading.frame for reading in readings):
            return {k: Before(each.after_gap) for k, each in enumerate(readings) if each.after_gap or not k}
        counter = self._counter = self._counter or ChargeCounter(rated_ah)
        said, nothing = counter.complaint, Before()
        starts = {k: each for k, each in enumerate(map(counter.take, readings)) if each != nothing or not k}
        if counter.complaint != said:
            log.warning("%s%s", self._whose, counter.complaint)
        return starts

    def _note_claim(self, last: Reading, rated_ah: float) -> None:
        claim = last.claimed_soh(rated_ah)
        # A reply that is missed now and then does not blank the figure, but an old one is not shown.
        if claim or last.time_s - self._claimed_s > STALE_CLAIM_S:
            self._claim, self._claimed_s = claim, last.time_s

    def _doubt(self, run: list[Reading], refused: int) -> None:
        self._count = self._count + refused if refused == len(run) else 0
        if self._count < DOUBT_AFTER_READINGS:
            self.doubt = None
        elif self.doubt is None:
            self.doubt = (
                f"{run[-1].voltage_v:g} V at {run[-1].current_a:g} A is impossible for this pack; "
                "check --series, --chemistry and --rated-ah"
            )
            if not self._warned:
                log.warning("%s%s", self._whose, self.doubt)
            self._warned = True


def gap() -> Samples:
    """A batch that only closes the open phase."""
    return Samples.from_table(np.empty((0, FIRST_CELL)), after_gap=True)
