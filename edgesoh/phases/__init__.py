"""From raw samples to charges, discharges and rests."""

from edgesoh.phases.finder import PhaseFinder, find_phases
from edgesoh.phases.phase import Kind, Phase

__all__ = ["Kind", "Phase", "PhaseFinder", "find_phases"]
