"""Which classes a saved state may hold, and how an older state becomes a present one.

The names here are part of the format; the classes may move or be renamed. docs/engine.md says how to make a change.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from edgesoh.assessment import Assessment
from edgesoh.estimate import Estimate
from edgesoh.features.cycle import Cycle, CycleCollector
from edgesoh.features.incremental import IcCurve
from edgesoh.features.window import Stretch
from edgesoh.health import anchors, matching
from edgesoh.health.advice import Advice
from edgesoh.health.aged_curve import Ageing
from edgesoh.health.cells.comparison import CellComparison
from edgesoh.health.cells.delivery import Delivery
from edgesoh.health.cells.leads import Leads
from edgesoh.health.cells.report import Cell, Cells, Usable
from edgesoh.health.cells.resistances import CellResistances
from edgesoh.health.checks import Checks
from edgesoh.health.conditions import Conditions, Load
from edgesoh.health.context import Context
from edgesoh.health.count import CountSource
from edgesoh.health.counter import Counter
from edgesoh.health.full import Full
from edgesoh.health.fusion import source as fusion
from edgesoh.health.fusion.calibration import Calibration
from edgesoh.health.gauge import Depth, Gauge
from edgesoh.health.history import Lags, LoadHistory
from edgesoh.health.ic_history import IcFamily, IcHistory
from edgesoh.health.lstm.cycle import CycleSource
from edgesoh.health.lstm.window import WindowSource
from edgesoh.health.mixture import Mixture
from edgesoh.health.resistance import Resistance
from edgesoh.health.sensor import CurrentSensor, Mark
from edgesoh.health.source import Evidence, Recent
from edgesoh.health.symbolic import source as symbolic
from edgesoh.health.symbolic import watch
from edgesoh.health.symbolic.emission import Coder, Settings
from edgesoh.health.symbolic.load import Pattern
from edgesoh.health.symbolic.partition import Partition
from edgesoh.health.symbolic.wavelets import Segmenter, Transform
from edgesoh.health.tracker import Tracker
from edgesoh.kernels.phases import PhaseCutter
from edgesoh.kernels.screen import Screen
from edgesoh.kernels.window_fit import WindowFit
from edgesoh.life import prognosis
from edgesoh.life.alarm import Alarm
from edgesoh.life.usage import Usage
from edgesoh.pack import Pack, series_of
from edgesoh.phases import PhaseFinder
from edgesoh.phases.fullness import Fullness

VERSION = 1

# Under each earlier version, a function that changes its plain data, in place, into that of the next.
# In plain data an object is a dict of its attributes, with its name from the tables below under "@".
MIGRATIONS: dict[int, Callable[[dict[str, Any]], None]] = {}


class Part(NamedTuple):
    """A working part of the engine. Its saved attributes are laid over those of a new one."""

    cls: type
    rebuilt: str = ""  # the attributes that are not saved: constants, tables, caches and links to other parts
    make: Callable[[Pack], object] | None = None  # for a part that a new engine does not have yet


PARTS = {
    "finder": Part(PhaseFinder, "_pack _width"),
    "screen": Part(Screen),
    "cutter": Part(PhaseCutter),
    "fullness": Part(Fullness, "_pack"),
    "assessment": Part(Assessment, "_rated_ah _watchers model_source"),
    "context": Part(Context, "pack count _stretch"),
    "sensor": Part(CurrentSensor, "_pack _doubt"),
    "resistance": Part(Resistance, "_noise_v"),
    "conditions": Part(Conditions, "_rated_ah _losses"),
    "counter": Part(Counter, "_rated_ah _sensor _conditions"),
    "count source": Part(CountSource, "_context"),
    "anchor source": Part(anchors.AnchorSource, "_context"),
    "gauge": Part(Gauge, "_context _curve"),
    "load history": Part(LoadHistory, "_rated_ah"),
    "curve source": Part(matching.CurveSource, "_context _pack"),
    "ageing": Part(Ageing, make=lambda _: Ageing()),
    "fusion source": Part(fusion.FusionSource, "_context _rated_ah _empty_v"),
    "window fit": Part(WindowFit, make=lambda _: WindowFit()),
    "symbolic source": Part(symbolic.SymbolicSource, "_context _rated_ah"),
    "watch": Part(watch.Watch, "_step_a _series"),
    "cycle source": Part(CycleSource, "_inputs _run _rated_ah _warned"),
    "window source": Part(WindowSource, "_inputs _run _context _labels_c _warned"),
    "tracker": Part(Tracker, "_rated_ah"),
    "cell comparison": Part(CellComparison, "_context _series"),
    "leads": Part(Leads, make=lambda pack: Leads(series_of(pack))),
    "delivery": Part(Delivery),
    "cell resistances": Part(CellResistances, "_knees_v"),
    "checks": Part(Checks, "_context"),
    "advice": Part(Advice, "_partial"),
    "ic history": Part(IcHistory, "_context"),
    "usage": Part(Usage, "_rated_ah"),
    "prognosis": Part(prognosis.Prognosis, "_usage _eol_soh _sisters"),
    "alarm": Part(Alarm, "_threshold_soh"),
}

# These keep their state in C, and show it field by field as `saved`.
KERNELS = (Screen, PhaseCutter, WindowFit)

# Dataclasses and named tuples. Every field is saved, and given to the constructor.
RECORDS: dict[str, type] = {
    "pack": Pack,
    "estimate": Estimate,
    "cells": Cells,
    "cell": Cell,
    "usable": Usable,
    "evidence": Evidence,
    "recent": Recent,
    "mixture": Mixture,
    "mark": Mark,
    "full": Full,
    "load": Load,
    "lags": Lags,
    "depth": Depth,
    "anchor": anchors._Anchor,
    "stretch": Stretch,
    "curve reference": matching._Reference,
    "cycle": Cycle,
    "cycle collector": CycleCollector,
    "routine": fusion._Routine,
    "calibration": Calibration,
    "pair": symbolic._Pair,
    "measurement": watch.Measurement,
    "block": watch._Block,
    "load reference": watch._Reference,
    "pattern": Pattern,
    "coder": Coder,
    "settings": Settings,
    "segmenter": Segmenter,
    "transform": Transform,
    "partition": Partition,
    "ic family": IcFamily,
    "ic curve": IcCurve,
    "forecast": prognosis._Made,
    "remaining": prognosis.Remaining,
}
