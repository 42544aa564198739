"""One pack in the service: from its inbox, through its timeline, to its recorder."""

import logging
import math
from collections.abc import Collection
from typing import TYPE_CHECKING

from edgesoh.engine import Engine
from edgesoh.errors import ModelError, PackError
from edgesoh.estimate import Estimate
from edgesoh.features.incremental import IcCurve
from edgesoh.gateway.config import PackConfig
from edgesoh.gateway.faults import Fault
from edgesoh.gateway.live import Intake, gap
from edgesoh.gateway.models import ModelFile
from edgesoh.gateway.ports import INBOX_READINGS, Arrival, Inbox, Mark
from edgesoh.gateway.recorder import Recorder
from edgesoh.gateway.store import Store, StoreReader
from edgesoh.gateway.timeline import Clocks, Timeline
from edgesoh.link.reading import Reading
from edgesoh.phases.limits import REST_C

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model

log = logging.getLogger(__name__)

FEED_EVERY_S = 5.0
LONGEST_RETRY_S = 300.0


def warn_of_renaming(configured: Collection[str], stored: Collection[str]) -> None:
    """A slip in a name would otherwise set years of history aside without a word."""
    new = ", ".join(repr(name) for name in configured if name not in stored)
    left = ", ".join(repr(name) for name in stored if name not in configured)
    if new and left:
        log.warning(
            "the store has no history of %s, but keeps that of %s; to carry on with a history, use its name",
            new,
            left,
        )


class PackWorker:
    """Only the worker's thread calls the methods; any thread may read the attributes and `problem`."""

    def __init__(
        self,
        config: PackConfig,
        inbox: Inbox,
        model_file: ModelFile | None,
        clocks: Clocks,
        *,
        labelled: bool,
    ) -> None:
        self.config = config
        self.pack = config.pack
        self.estimate: Estimate | None = None
        self.curves: tuple[IcCurve, ...] = ()
        self.fault = Fault(f"{config.name}: ", LONGEST_RETRY_S)
        self._inbox, self._model_file, self._clocks = inbox, model_file, clocks
        self._intake = Intake(config.address if labelled else None, f"{config.name}: ")
        self._recorder: Recorder | None = None
        self._timeline: Timeline
        self._offered: Model | None = None
        self._misfit: str | None = None
        self._lost = False  # readings were dropped while the pack was failing
        self._fed_s = -math.inf

    @property
    def engine(self) -> Engine | None:
        return self._recorder.engine if self._recorder else None

    @property
    def problem(self) -> str | None:
        return self.fault.problem or self._intake.doubt

    @property
    def model_problem(self) -> str | None:
        return (self._model_file.problem or self._misfit) if self._model_file else None

    def recall(self, reader: StoreReader) -> None:
        """The stored estimate is of the stored description, which a changed configuration may never replace."""
        self.estimate = reader.latest(self.config.name)
        if self.estimate:
            self.pack = reader.pack(self.config.name)

    def work(self, store: Store, *, drain: bool = False) -> None:
        """Whatever is due, or with `drain` all that waits. After an exception, call `fail`."""
        if drain and not self._inbox.waiting:
            return
        if self.fault.left_s:
            self._lost |= bool(self._inbox.take())
            return
        recorder = self._recorder or self._open(store)
        if self._model_file and self._model_file.model is not self._offered:
            self._adopt(recorder, self._model_file)
        if self._inbox.waiting and (drain or self._is_due()):
            self._fed_s = self._clocks.uptime()
            self._feed(recorder, self._inbox.take())
            self.pack, self.curves = recorder.engine.pack, recorder.engine._curves
            self.fault.clear()

    def fail(self, error: Exception) -> None:
        self.fault.note(error)
        self._lost = True
        # An engine that has refused all its readings is not kept, or it would hold the pack to the wrong keys.
        if self._recorder and self._recorder.latest_s is not None and isinstance(error, PackError):
            self._start_timeline(self._recorder)  # the engine refused the batch, and is as it was
        else:
            self.abandon()

    def abandon(self) -> None:
        """Forget an engine that an exception may have left half-way, so that it is not saved."""
        self._recorder = None

    def checkpoint(self) -> None:
        if self._recorder:
            self._recorder.checkpoint()

    def _open(self, store: Store) -> Recorder:
        model = self._offered = self._model_file.model if self._model_file else None
        self._misfit = None
        try:
            if model:
                model.check(self.config.pack)
        except ModelError as error:
            model, self._misfit = None, str(error)
        recorder = Recorder(store, self.config.name, self.config.pack, model)
        self._start_timeline(recorder)
        self._recorder, self.pack, self.curves = recorder, recorder.engine.pack, recorder.engine._curves
        return recorder

    def _start_timeline(self, recorder: Recorder) -> None:
        rest_a = REST_C * self.pack.rated_ah
        self._timeline = Timeline(self.config.name, self._clocks, rest_a, recorder.latest_s, recorder.notes)

    def _adopt(self, recorder: Recorder, file: ModelFile) -> None:
        self._offered, self._misfit = file.model, None
        try:
            recorder.adopt(file.model)
        except ModelError as error:
            self._misfit = str(error)
            log.warning("%s: %s; going on as before", self.config.name, error)
        else:
            log.warning("%s: now using the model in %s", self.config.name, file.path)

    def _is_due(self) -> bool:
        """A batch costs much the same whatever its size, so slow readings are gathered, but not a replay's."""
        waiting = self._inbox.waiting
        first, last = waiting[0].reading, waiting[-1].reading
        return (
            isinstance(first, Mark)
            or isinstance(last, Mark)
            or len(waiting) >= INBOX_READINGS // 2
            or max(last.time_s - first.time_s, self._clocks.uptime() - self._fed_s) >= FEED_EVERY_S
        )

    def _feed(self, recorder: Recorder, arrivals: list[Arrival]) -> None:
        if self._lost:
            self._timeline.interrupt()
            self._lost = False
        placed: list[Reading] = []
        for reading, uptime_s in arrivals:
            if isinstance(reading, Mark):
                self._record(recorder, placed)
                placed = []
                self._timeline.interrupt()
                if reading is Mark.END:
                    recorder.feed(gap(), self._intake.label)
            elif stored := self._timeline.place(reading, uptime_s):
                placed.append(stored)
        self._record(recorder, placed)

    def _record(self, recorder: Recorder, readings: list[Reading]) -> None:
        for samples in self._intake.batches(readings, recorder.engine):
            recorder.feed(samples, self._intake.label)
        if readings:
            recorder.notes.clear()
            recorder.notes.update(self._timeline.notes)
