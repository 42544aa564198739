"""Measures edgesoh on the machine that runs it: latency, memory, and how many packs it can serve."""

from edgesoh.benchmark.api import Benchmark, bench

__all__ = ["Benchmark", "bench"]
