"""Segment fusion: one state of health from many per-cycle features, each trusted where it is good."""

from edgesoh.health.fusion.api import Fusion, cycle_features, fuse

__all__ = ["Fusion", "cycle_features", "fuse"]
