"""Symbolic dynamic filtering: how far the voltage's answer to a repeating load has moved. See docs/symbolic.md."""

from edgesoh.health.symbolic.line import SohLine
from edgesoh.health.symbolic.reference import SymbolicReference
from edgesoh.health.symbolic.source import SymbolicSource

__all__ = ["SohLine", "SymbolicReference", "SymbolicSource"]
