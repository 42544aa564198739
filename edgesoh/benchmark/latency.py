"""Times the service's own parts, from the bytes of a reply to the estimate, one frame at a time."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from edgesoh.benchmark import subject
from edgesoh.errors import EdgesohError
from edgesoh.gateway.config import PackConfig
from edgesoh.gateway.models import ModelFile
from edgesoh.gateway.packs import PackWorker
from edgesoh.gateway.ports import Inbox
from edgesoh.gateway.store import Store
from edgesoh.gateway.store.journal import Checkpoint
from edgesoh.gateway.timeline import Clocks
from edgesoh.health.lstm import Model, load_model
from edgesoh.link.counters import LinkCounters
from edgesoh.link.decoder import Fields
from edgesoh.link.protocols.jbd import JbdDecoder
from edgesoh.link.station import Station, add_reply
from edgesoh.pack import Pack
from edgesoh.samples import TIME
from edgesoh.simulate.devices.jbd import JbdDevice

ENOUGH_ESTIMATES = 120  # for a 99th percentile that is not simply the longest
_INFERENCES = 500
_OVERTIME = 3
_NAME = "timed"
_LIFE_BEGAN_S = 20 * 86400.0  # ago


@dataclass(frozen=True)
class Spread:
    count: int
    median_ms: float
    p99_ms: float

    @classmethod
    def of(cls, seconds: Sequence[float]) -> Self:
        """The 99th percentile is a time that occurred: the shortest that 99 % of them do not exceed."""
        p99_s = sorted(seconds)[math.ceil(0.99 * len(seconds)) - 1]
        return cls(len(seconds), round(1e3 * float(np.median(seconds)), 4), round(1e3 * p99_s, 4))


@dataclass(frozen=True)
class Latency:
    ordinary: Spread  # a frame that yields nothing
    estimate: Spread  # a frame that closes a phase and yields an estimate
    commit: Spread  # from that estimate until the store has synced it
    lstm: Spread  # one run of the graph
    lstm_estimates: int  # those to which the model contributed


class FramePath:
    """A port's thread and the worker in one, without the port, and on a clock that the frames set."""

    def __init__(self, store: Store, pack: Pack, model: Path) -> None:
        self._store, self._now_s = store, 0.0
        self._decoder, self._counters, self._inbox = JbdDecoder(), LinkCounters(), Inbox()
        self._station = Station(self._decoder)
        clocks = Clocks(lambda: self._now_s, lambda: self._now_s, boot="")
        config = PackConfig(_NAME, pack, model=model)
        self.worker = PackWorker(config, self._inbox, ModelFile(model), clocks, labelled=False)
        self.worker.work(store)

    def take(self, replies: Iterable[bytes], now_s: float) -> bool:
        """Feeds the replies to one poll at once, where the service would gather some. True if an estimate came."""
        assert self.worker.engine
        self._now_s, before = now_s, self.worker.engine.estimate
        fields: Fields = {}
        for query, reply in zip(self._decoder.queries, replies, strict=True):
            self._decoder.expect(query)
            add_reply(fields, self._decoder.feed(reply) or {}, now_s)
        for reading in self._station.admit(self._station.assemble(fields), now_s, self._counters):
            self._inbox.put(reading, now_s)
        self.worker.work(self._store, drain=True)
        return self.worker.engine.estimate is not before


def measure_latency(
    folder: Path, pack: Pack, model: Path, seconds: float, progress: Callable[[float], None]
) -> tuple[Latency, Checkpoint]:
    """Runs until there are enough estimates, or `seconds` have passed. Also returns the pack's last state."""
    ordinary_s: list[float] = []
    estimate_s: list[float] = []
    commit_s: list[float] = []
    device, lstm_estimates, began_s = JbdDevice(), 0, time.monotonic()
    with Store(folder) as store:
        path = FramePath(store, pack, model)
        for spell, table in enumerate(subject.spells(pack, time.time() - _LIFE_BEGAN_S)):
            polls = [
                (float(row[TIME]), [device.answer(each, row) for each in device.requests]) for row in table
            ]
            for now_s, replies in polls:
                start_s = time.perf_counter()
                yielded = path.take(replies, now_s)
                end_s = time.perf_counter()
                (estimate_s if yielded else ordinary_s).append(end_s - start_s)
                if yielded:
                    reported = store.commit()
                    commit_s.append(time.perf_counter() - end_s)
                    lstm_estimates += any("lstm" in each.estimate.sources for each in reported)
            if not estimate_s and not spell:
                continue  # LFP waits for the first count, which the next spell closes
            if not estimate_s:
                raise EdgesohError(
                    "a simulated pack with this model's limits gives no estimate; leave out --model"
                )
            # A state from before the first forecast would hide the memory that forecasts take.
            allowed_s = seconds * (_OVERTIME if reported[-1].estimate.rul_low is None else 1)
            done = max(len(estimate_s) / ENOUGH_ESTIMATES, (time.monotonic() - began_s) / allowed_s)
            progress(min(done, 1.0))
            if done >= 1:
                break
        path.worker.checkpoint()
        state = store.journal(_NAME, pack).checkpoint
    assert state
    ordinary, estimate, commit = map(Spread.of, (ordinary_s, estimate_s, commit_s))
    return Latency(ordinary, estimate, commit, time_inference(load_model(model)), lstm_estimates), state


def time_inference(model: Model) -> Spread:
    interpreter, seconds = model._interpreter, []
    for sequence in np.random.default_rng(0).uniform(-1, 1, (_INFERENCES, *interpreter.input_shape)):
        start_s = time.perf_counter()
        interpreter.run(sequence)
        seconds.append(time.perf_counter() - start_s)
    return Spread.of(seconds)
