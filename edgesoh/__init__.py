"""State of health of battery packs, from a serial link or a log.

The names in `__all__` are the public API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edgesoh.benchmark import bench as bench
    from edgesoh.engine import Engine as Engine
    from edgesoh.engine import analyze as analyze
    from edgesoh.errors import EdgesohError as EdgesohError
    from edgesoh.estimate import Estimate as Estimate
    from edgesoh.gateway import monitor as monitor
    from edgesoh.gateway.service import serve as serve
    from edgesoh.gateway.store import StoredPacks as StoredPacks
    from edgesoh.header import embed as embed
    from edgesoh.health.cells import Cell as Cell
    from edgesoh.health.cells import Cells as Cells
    from edgesoh.health.fusion import Fusion as Fusion
    from edgesoh.health.fusion import cycle_features as cycle_features
    from edgesoh.health.fusion import fuse as fuse
    from edgesoh.health.lstm import Model as Model
    from edgesoh.health.lstm import load_model as load_model
    from edgesoh.health.symbolic import SohLine as SohLine
    from edgesoh.health.symbolic import SymbolicReference as SymbolicReference
    from edgesoh.life.forecast import Forecast as Forecast
    from edgesoh.life.forecast import forecast as forecast
    from edgesoh.link import Reading as Reading
    from edgesoh.link import read as read
    from edgesoh.link.port import list_ports as list_ports
    from edgesoh.link.scan import Finding as Finding
    from edgesoh.link.scan import scan as scan
    from edgesoh.logs import Format as Format
    from edgesoh.logs import Layout as Layout
    from edgesoh.logs import read_log as read_log
    from edgesoh.pack import Pack as Pack
    from edgesoh.report.file import write_report as write_report
    from edgesoh.samples import Samples as Samples
    from edgesoh.training import train as train

__version__ = "0.1.0"

_HOMES = {
    "Cell": "health.cells",
    "Cells": "health.cells",
    "EdgesohError": "errors",
    "Engine": "engine",
    "Estimate": "estimate",
    "Finding": "link.scan",
    "Forecast": "life.forecast",
    "Fusion": "health.fusion",
    "Format": "logs",
    "Layout": "logs",
    "Model": "health.lstm",
    "Pack": "pack",
    "Reading": "link",
    "Samples": "samples",
    "SohLine": "health.symbolic",
    "StoredPacks": "gateway.store",
    "SymbolicReference": "health.symbolic",
    "analyze": "engine",
    "bench": "benchmark",
    "cycle_features": "health.fusion",
    "embed": "header",
    "forecast": "life.forecast",
    "fuse": "health.fusion",
    "list_ports": "link.port",
    "load_model": "health.lstm",
    "monitor": "gateway",
    "read": "link",
    "read_log": "logs",
    "scan": "link.scan",
    "serve": "gateway.service",
    "train": "training",
    "write_report": "report.file",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'edgesoh' has no attribute {name!r}")
    return getattr(import_module(f"edgesoh.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
