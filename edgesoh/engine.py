"""Samples in, estimates out."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from edgesoh.assessment import Assessment
from edgesoh.estimate import Estimate
from edgesoh.features.incremental import IcCurve
from edgesoh.logs import read_log
from edgesoh.pack import Pack
from edgesoh.phases import Phase, PhaseFinder
from edgesoh.phases.finder import settle_series
from edgesoh.samples import TIME, Samples

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model

REPORT_EVERY_S = 23 * 3600.0  # with samples up to an hour apart, never more than a day
BLOCK_ROWS = 16384  # a large batch is worked through in blocks, to bound the memory


class Engine:
    """Estimates one pack's health from its samples, in bounded memory.

    An estimate uses no later sample, and does not depend on how the samples are split into batches.
    """

    def __init__(self, pack: Pack, model: "Model | None" = None) -> None:
        if model is not None:
            model.check(pack)
        self._pack = pack
        self._model = model
        self._finder: PhaseFinder | None = None
        self._assessment: Assessment  # made with the finder, once the series count is known
        self._due_s: float | None = None
        self._estimate: Estimate | None = None

    @property
    def pack(self) -> Pack:
        """The pack, with its series count once that has been inferred."""
        return self._pack

    @property
    def estimate(self) -> Estimate | None:
        """The latest estimate, if there has been one."""
        return self._estimate

    @property
    def dropped(self) -> dict[str, int]:
        """How many samples were left out, by cause."""
        tally = self._finder.tally if self._finder else {}
        return {cause: count for cause, count in tally.items() if count and cause != "gaps"}

    @property
    def _curves(self) -> tuple[IcCurve, ...]:
        """For the status page: comparable curves from across the pack's life, oldest first."""
        return self._assessment.ic_history.curves if self._finder else ()

    def feed(self, samples: Samples) -> list[Estimate]:
        """Take the next samples, and return the estimates that they complete."""
        estimates = self.finish() if samples.after_gap else []
        finder = self._finder or self._start(samples)
        if finder is None:
            return []
        if finder.too_narrow_for(samples):
            estimates += self._close(finder)
            finder.widen()
        if samples.bridged_ah is not None and not samples.after_gap:
            before = finder.last_row
            estimates += self._advance(finder, None) + self._observe(finder.bridge(before, samples))
            samples = samples[1:]
        for start in range(0, len(samples), BLOCK_ROWS):
            block = samples if len(samples) <= BLOCK_ROWS else samples[start : start + BLOCK_ROWS]
            estimates += self._advance(finder, block)
        return estimates

    def finish(self) -> list[Estimate]:
        """Close the open phase, as the end of a log does. Samples fed later follow a gap."""
        if self._finder is None:
            return []
        estimates = self._close(self._finder)
        if self._due_s is not None:
            last = self._assessment.estimate(self._finder.settled_s, {})
            # A warning that the last phases raised would otherwise never be heard.
            if self._estimate is None or last.warnings.keys() - self._estimate.warnings.keys():
                estimates.append(self._report(last))
        return estimates

    def adopt(self, model: "Model | None") -> None:
        """Go on with another model, or with none. All is kept but what was learnt about the old model itself.

        After a ModelError the engine is as it was.
        """
        if model is not None:
            model.check(self._pack)
        if self._finder is not None and _identity(model) != _identity(self._model):
            self._assessment.adopt(model)
        self._model = model

    def save(self) -> bytes:
        """All that the engine has learnt, for `restore` in this or any later release, on any machine."""
        from edgesoh.state.saved import dump

        entries: dict[str, Any] = {"pack": self._pack}
        if self._finder is not None:
            entries |= {
                "model": _identity(self._model),
                "due_s": self._due_s,
                "estimate": self._estimate,
                "has_cells": self._finder.has_cells,
                "finder": self._finder,
                "assessment": self._assessment,
                "model_source": self._assessment.model_source,
            }
        return dump(entries)

    @classmethod
    def restore(cls, state: bytes, pack: Pack, model: "Model | None" = None) -> Self:
        """The engine that `save` gave `state`. It goes on as if it had never stopped.

        Another model is adopted, as are the pack's `eol_soh`, `alarm_soh` and `ocv`. StateError means that
        `state` is damaged, is from a later release, or is of a pack that differs in another way.
        """
        from edgesoh.state.objects import revive
        from edgesoh.state.saved import continued, opened, refusal

        with opened(state) as saved:
            old = revive(saved["pack"], pack)
            if "finder" not in saved:
                return cls(pack, model)
            pack = continued(old, pack)
            engine = cls(pack, model)
            finder, assessment = engine._build(pack), engine._assessment
            if saved["has_cells"]:
                finder.widen()
            revive(saved["finder"], pack, finder)
            revive(saved["assessment"], pack, assessment)
            engine._due_s, engine._estimate = saved["due_s"], revive(saved["estimate"], pack)

            if pack.reference_c and assessment.reference_c not in (None, pack.reference_c):
                raise refusal(("reference_c", assessment.reference_c, pack.reference_c))
            assessment.revise(old, model)
            if saved["model"] == _identity(model):
                revive(saved["model_source"], pack, assessment.model_source)
            else:
                assessment.adopt(model)
        return engine

    def _start(self, samples: Samples) -> PhaseFinder | None:
        pack = settle_series(self._pack, samples)
        if pack.series is not None and len(samples):
            self._build(pack)
        return self._finder

    def _build(self, pack: Pack) -> PhaseFinder:
        self._assessment = Assessment(pack, self._model)
        self._pack, self._finder = pack, PhaseFinder(pack)
        return self._finder

    def _close(self, finder: PhaseFinder) -> list[Estimate]:
        return self._advance(finder, None) + self._observe(finder.close())

    def _advance(self, finder: PhaseFinder, samples: Samples | None) -> list[Estimate]:
        rows, after_gap = finder.screen(samples)
        self._assessment.watch(rows)
        estimates: list[Estimate] = []
        while len(rows):
            if self._due_s is None:
                self._due_s = rows[0, TIME] + REPORT_EVERY_S
            if rows[-1, TIME] < self._due_s:  # as nearly every live batch is
                return estimates + self._observe(finder.cut(rows, after_gap))
            end = int(np.searchsorted(rows[:, TIME], self._due_s)) + 1
            estimates += self._observe(finder.cut(rows[:end], after_gap[:end]))
            if finder.settled_s >= self._due_s:
                estimates.append(self._report(self._assessment.estimate(finder.settled_s, {})))
            rows, after_gap = rows[end:], after_gap[end:]
        return estimates

    def _observe(self, phases: list[Phase]) -> list[Estimate]:
        return [self._report(estimate) for phase in phases if (estimate := self._assessment.observe(phase))]

    def _report(self, estimate: Estimate) -> Estimate:
        self._due_s = estimate.time_s + REPORT_EVERY_S
        self._estimate = estimate
        return estimate

    def run(self, batches: Iterable[Samples]) -> Iterator[Estimate]:
        """Feed all of `batches`, then finish."""
        for samples in batches:
            yield from self.feed(samples)
        yield from self.finish()


def _identity(model: "Model | None") -> str | None:
    return model._checksum if model else None


def analyze(
    log: str | os.PathLike[str] | Iterable[Samples], pack: Pack, model: "Model | None" = None
) -> list[Estimate]:
    """All the estimates from one pack's log, given as a path or as batches of samples."""
    return list(Engine(pack, model).run(read_log(log) if isinstance(log, str | os.PathLike) else log))
