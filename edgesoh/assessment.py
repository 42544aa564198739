"""Phases in, estimates out: the sources, the tracker, the checks and the prognosis of one pack."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from edgesoh.estimate import Estimate
from edgesoh.health.advice import Advice
from edgesoh.health.anchors import AnchorSource
from edgesoh.health.cells import CellComparison
from edgesoh.health.checks import Checks
from edgesoh.health.context import Context
from edgesoh.health.count import CountSource
from edgesoh.health.fusion.source import FusionSource
from edgesoh.health.ic_history import IcHistory
from edgesoh.health.matching import CurveSource
from edgesoh.health.source import Source, Watcher
from edgesoh.health.symbolic import SymbolicSource
from edgesoh.health.tracker import Tracker, Wear
from edgesoh.life.alarm import Alarm
from edgesoh.life.history import History
from edgesoh.life.prognosis import Prognosis
from edgesoh.life.usage import LONGEST_SILENCE_S, Usage
from edgesoh.pack import Pack
from edgesoh.phases import Phase
from edgesoh.samples import Floats

if TYPE_CHECKING:
    from edgesoh.health.lstm import Model

DAY_S = 86400.0
MODEL_SOURCE = "lstm"

# Each is made from a `Context`.
SOURCES: list[Callable[[Context], Source]] = [
    CountSource,
    AnchorSource,
    CurveSource,
    FusionSource,
    SymbolicSource,
]


class Assessment:
    def __init__(self, pack: Pack, model: "Model | None") -> None:
        self._rated_ah = pack.rated_ah
        self._context = Context(pack, model.pack.reference_c if model else None)
        self._sources = {source.name: source for source in (make(self._context) for make in SOURCES)}
        self.model_source = model.source(self._context.pack, _context=self._context) if model else None
        self._watchers = [source for source in self._sources.values() if isinstance(source, Watcher)]
        self._tracker = Tracker(pack.rated_ah)
        self._cells = CellComparison(self._context)
        self._checks = Checks(self._context)
        self._advice = Advice(pack)
        self.ic_history = IcHistory(self._context)
        self._usage = Usage(pack.rated_ah)
        self._prognosis = Prognosis(self._usage, pack.eol_soh, _sisters(model))
        self._alarm = Alarm(_alarm_soh(pack))
        self._time_s: float | None = None
        self._evidence_s: float | None = None

    @property
    def reference_c(self) -> float | None:
        """The rate to which the evidence so far has been referred, if that has bound it."""
        return None if self._evidence_s is None else self._context.conditions.reference_c

    def adopt(self, model: "Model | None") -> None:
        """Go on with another model. All that the last one told of the health is kept."""
        self.model_source = model.source(self._context.pack, _context=self._context) if model else None
        self._tracker.forget(MODEL_SOURCE)
        self._prognosis.remake(_sisters(model))
        self._settle_rate(model)

    def revise(self, old: Pack, model: "Model | None") -> None:
        """Remake what was saved under the description `old`, and depends on something that has changed."""
        pack = self._context.pack
        if pack.eol_soh != old.eol_soh:
            self._prognosis.remake()
        if _alarm_soh(pack) != _alarm_soh(old):
            self._alarm.remake(self._tracker.belief())
        if pack.ocv != old.ocv:
            self._sources[AnchorSource.name] = AnchorSource(self._context)
            self._tracker.forget(AnchorSource.name)
        if pack.reference_c != old.reference_c:
            self._settle_rate(model)

    def _settle_rate(self, model: "Model | None") -> None:
        # A change of rate in mid-life would pass for a change of health.
        wanted_c = self._context.pack.reference_c or (model.pack.reference_c if model else None)
        self._context.conditions.reference_c = self.reference_c or wanted_c

    def watch(self, rows: Floats) -> None:
        """Take screened samples, before the phases that they complete."""
        for source in self._watchers:
            source.watch(rows)

    def observe(self, phase: Phase) -> Estimate | None:
        """The estimate at the end of `phase`, if it yields evidence."""
        self._tracker.age(self._wear(phase))
        self._time_s = phase.end_s
        self._usage.observe(phase)
        self._context.observe(phase)
        self._cells.observe(phase)
        self._checks.observe(phase)
        self.ic_history.observe(phase, self._usage.cycles)
        sources = filter(None, [*self._sources.values(), self.model_source])
        offers = {source.name: offer for source in sources if (offer := source.observe(phase))}
        self._advice.observe(phase, offers.get(CountSource.name))
        if not offers or self._checks.sign_reversed:
            return None
        if usable := {name: offer for name, offer in offers.items() if math.isfinite(offer.sigma_ah)}:
            self._tracker.update(self._cells.for_pack(usable))
            self._evidence_s = phase.end_s
            if belief := self._tracker.belief():
                self._prognosis.note(phase.end_s, belief)
                self._alarm.note(belief)
        shown = {name: round(offer.plain_ah or offer.capacity_ah, 6) for name, offer in offers.items()}
        return self.estimate(phase.end_s, shown)

    def estimate(self, time_s: float, sources: dict[str, float]) -> Estimate:
        """The estimate at a time no earlier than the last phase's end."""
        days = 0.0 if self._time_s is None else min(time_s - self._time_s, LONGEST_SILENCE_S) / DAY_S
        belief = self._tracker.belief(Wear(days=days))
        ohm = None if self._checks.sign_reversed else self._context.resistance.ohm
        (rul_low, days_low), (rul_cycles, rul_days), (rul_high, days_high) = (
            (None, None) if age is None else (round(each, 1) for each in self._usage.ahead(age))
            for age in self._prognosis.remaining(time_s, belief)
        )
        return Estimate(
            time_s=time_s,
            capacity_ah=belief and round(belief.soh * self._rated_ah, 6),
            soh=belief and round(belief.soh, 5),
            soh_low=belief and round(belief.low, 5),
            soh_high=belief and round(belief.high, 5),
            sources=sources,
            rests_on={
                name: round(share, 2) for name, share in self._tracker.rests_on.items() if share >= 0.01
            },
            evidence_s=self._evidence_s,
            needs=self._advice.needs(belief),
            cycles=round(self._usage.cycles, 2),
            rul_cycles=rul_cycles,
            rul_low=rul_low,
            rul_high=rul_high,
            rul_days=rul_days,
            rul_days_low=days_low,
            rul_days_high=days_high,
            alarm=self._alarm.raised,
            resistance_ohm=ohm and float(f"{ohm:.4g}"),
            cells=self._cells.report(belief and belief.soh),
            warnings=self._checks.warnings(belief),
        )

    def _wear(self, phase: Phase) -> Wear:
        since_s = phase.start_s if self._time_s is None else self._time_s
        unseen_s = phase.start_s - since_s if phase.after_gap else 0.0
        cycles = abs(phase.net_ah) / (2 * self._rated_ah)
        return Wear(cycles, min(phase.end_s - since_s, LONGEST_SILENCE_S) / DAY_S, unseen_s / DAY_S)


def _sisters(model: "Model | None") -> list[History]:
    return [History(*each) for each in model._histories] if model else []


def _alarm_soh(pack: Pack) -> float:
    return pack.alarm_soh or pack.eol_soh
