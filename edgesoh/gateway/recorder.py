"""One pack's engine, with all that it is fed and all that it says staged in a store."""

import json
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

from edgesoh.engine import Engine
from edgesoh.errors import PackError, StateError, StoreError
from edgesoh.estimate import Estimate
from edgesoh.gateway.store import Store
from edgesoh.gateway.store.codec import decode_samples
from edgesoh.gateway.store.database import DamageError, decoding, explained
from edgesoh.gateway.store.journal import Checkpoint, Notes
from edgesoh.gateway.store.reader import joined
from edgesoh.pack import Pack
from edgesoh.samples import Samples

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model

log = logging.getLogger(__name__)

# A checkpoint is due when the work of a replay, counted in samples, reaches this.
CHECKPOINT_WORK = 20_000
_CHUNK_WORK, _ESTIMATE_WORK = 20, 400
_CHECKPOINTS_A_COMMIT = 2  # other packs wait their turn, until they are twice overdue


@dataclass
class _Position:
    """Where the record stands, apart from the engine."""

    latest_s: float | None = None
    finished: bool = True  # no sample has come since the last gap
    notes: Notes = field(default_factory=dict)

    def advance(self, samples: Samples) -> None:
        self.finished = not len(samples)
        self.latest_s = next((float(s) for s in samples.time_s[::-1] if math.isfinite(s)), self.latest_s)


class Recorder:
    """Carries on from the pack's latest checkpoint and the samples since, if the store has the pack."""

    engine: Engine
    _position: _Position

    def __init__(self, store: Store, name: str, pack: Pack, model: "Model | None" = None) -> None:
        self._store = store
        self._work = self._checkpoint_key = 0
        with explained(store.directory, "read"):
            self._journal = store.journal(name, pack)
            self._journal.seal()
            from_latest = self._restore(pack, model)
        self._journal.resume(self._position.notes)
        self._journal.take_checkpoint, self._journal.engine_in_step = self.checkpoint, True
        if not from_latest or self._journal.pack != self.engine.pack:
            self.checkpoint()

    @property
    def latest_s(self) -> float | None:
        """The time of the last sample that is stored or staged."""
        return self._position.latest_s

    @property
    def notes(self) -> Notes:
        """The caller's own. They are committed with the samples, so keep them small."""
        return self._position.notes

    def feed(self, samples: Samples, label: Callable[[Estimate], Estimate] = lambda each: each) -> None:
        """Feed the engine, and stage the samples and the labelled estimates.

        Of a batch that the engine refuses with `PackError`, only the gap before it is kept.
        """
        self._journal.engine_in_step = False
        try:
            self._feed(samples, label)
        except PackError:
            self._journal.engine_in_step = True
            raise
        self._journal.engine_in_step = True
        self._store.note_staged(samples.table.nbytes)

    def _feed(self, samples: Samples, label: Callable[[Estimate], Estimate]) -> None:
        if samples.after_gap and not self._position.finished:
            estimates = self.engine.finish()
            self._journal.add_gap()
            self._position.finished = True
            self._stage(estimates, label)
        if len(samples):
            samples = Samples.from_table(
                samples.table, bridged_ah=None if samples.after_gap else samples.bridged_ah
            )
            estimates = self.engine.feed(samples)
            self._journal.add_samples(samples)
            # Only the checkpoint of an engine that has begun ties the name to this pack, so one is due at once.
            self._work += CHECKPOINT_WORK if self.latest_s is None else len(samples)
            self._position.advance(samples)
            self._stage(estimates, label)

    def adopt(self, model: "Model | None") -> None:
        self.engine.adopt(model)
        self.checkpoint()

    def checkpoint(self) -> None:
        self._journal.add_checkpoint(self.engine.pack, json.dumps(asdict(self._position)), self.engine.save())
        self._work, self._checkpoint_key = 0, self._journal.last_key
        self._store.note_staged(0)

    def _stage(self, estimates: list[Estimate], label: Callable[[Estimate], Estimate]) -> None:
        for estimate in estimates:
            self._store.stage_estimate(self._journal, label(estimate))
        self._work += _ESTIMATE_WORK * len(estimates)
        work = self._work + _CHUNK_WORK * (self._journal.last_key - self._checkpoint_key)
        if (
            self.engine.pack.series != self._journal.pack.series
            or work >= 2 * CHECKPOINT_WORK
            or (work >= CHECKPOINT_WORK and self._store.staged_checkpoints < _CHECKPOINTS_A_COMMIT)
        ):
            self.checkpoint()

    def _restore(self, pack: Pack, model: "Model | None") -> bool:
        """Return whether the latest checkpoint served."""
        where = f"{self._store.directory}: pack {self._journal.name!r}"
        refused: list[tuple[Checkpoint, Exception]] = []
        for checkpoint in self._journal.checkpoints():
            try:
                self._replay(checkpoint, pack, model)
            except (StateError, PackError, DamageError) as error:
                if isinstance(error, StateError) and not refused and self._replays_as_stored(checkpoint):
                    if self.engine.estimate and self.engine.estimate.soh is not None:
                        raise StoreError(f"{where}: {error} under a new name") from None
                    log.warning(
                        "%s: its description has changed before any state of health; starting afresh", where
                    )
                    self.engine = Engine(pack, model)
                    return False
                refused.append((checkpoint, error))
                continue
            for unusable, cause in refused:
                log.warning(
                    "%s: rebuilt from an earlier checkpoint, as the latest failed: %s", where, _why(cause)
                )
                self._journal.set_aside(unusable)
            return not refused
        if refused:
            cause = refused[0][1]
            if isinstance(cause, DamageError):
                raise cause
            raise StoreError(
                f"{where} cannot carry on: {_why(cause)}; use the edgesoh that wrote the store or a later one, "
                "restore a backup, or give the pack a new name to start afresh"
            )
        self.engine, self._position = Engine(pack, model), _Position()
        return False

    def _replays_as_stored(self, checkpoint: Checkpoint) -> bool:
        """Whether the checkpoint is sound, so that the fault lies in a changed description of the pack."""
        try:
            self._replay(checkpoint, self._journal.pack, None)
        except StateError:
            return False
        return True

    def _replay(self, checkpoint: Checkpoint, pack: Pack, model: "Model | None") -> None:
        """The estimates that this makes were stored with the samples that led to them."""
        with decoding(self._store.directory, "a checkpoint"):
            self._position = _Position(**json.loads(checkpoint.position))
        self.engine = Engine.restore(checkpoint.state, pack, model)
        self._work, self._checkpoint_key = 0, checkpoint.after_key
        for samples in joined(self._chunks_since(checkpoint.after_key)):
            self._work += len(samples) + _ESTIMATE_WORK * len(self.engine.feed(samples))
            self._position.advance(samples)

    def _chunks_since(self, key: int) -> Iterator[Samples]:
        for chunk in self._journal.chunks(key):
            if chunk.key != key + 1:
                break
            key = chunk.key
            with decoding(self._store.directory, "a run of samples"):
                if chunk.notes is not None:
                    self._position.notes = dict(json.loads(chunk.notes))
                samples = decode_samples(chunk.content)
            yield samples
        if key != self._journal.last_key:
            raise DamageError(self._store.directory, "samples are missing after a checkpoint")


def _why(error: Exception) -> str:
    """Without the way out, which differs for a store."""
    return str(error).rsplit("; ", 1)[0]
