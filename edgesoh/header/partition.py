"""A stored pack's part of the header: all that symbolic filtering has fitted to its reference."""

import os

from edgesoh.errors import StoreError
from edgesoh.gateway.store import StoredPacks
from edgesoh.gateway.store.latest import latest_engine
from edgesoh.header.text import doubles, floats, integers, render, string
from edgesoh.health.symbolic import SymbolicSource
from edgesoh.health.symbolic.signals import LEAST_CORRELATION, window_for
from edgesoh.health.symbolic.watch import _Reference
from edgesoh.pack import Pack

_ORDERS = {1: "ESOH_X_FIRST", 2: "ESOH_Y_FIRST", 3: "ESOH_MAGNITUDE_FIRST", 4: "ESOH_PHASE_FIRST"}


def partition_text(directory: str | os.PathLike[str], name: str | None, prefix: str) -> tuple[str, Pack]:
    """The text, and the description of the pack that it is of."""
    with StoredPacks(directory) as stored:
        name = stored._chosen(name)
        engine = latest_engine(stored, name)
    source = engine._assessment._sources[SymbolicSource.name] if engine and engine._finder else None
    if engine is None or not isinstance(source, SymbolicSource):
        cause = "it has no samples"
    elif source.watcher.reference is None:
        cause = source.watcher.wanting
    else:
        return _text(source.watcher.reference, name, prefix), engine.pack
    raise StoreError(
        f"{directory}: pack {name!r} has no fitted partition yet: {cause}; "
        "keep monitoring it, or leave out --store to embed the model alone"
    )


def _text(reference: _Reference, name: str, prefix: str) -> str:
    coder, load = reference.coder, reference.pattern
    settings, transform = coder.settings, coder.segmenter.transform
    return render(
        "partition",
        prefix,
        pack=string(name),
        interval_s=reference.interval_s,
        mean_a=load.mean_a,
        swing_a=load.swing_a,
        cell_v=load.cell_v,
        temperature_c=load.temperature_c,
        shape_size=len(load.shape),
        shape=doubles(load.shape),
        window=window_for(reference.interval_s),
        least_correlation=LEAST_CORRELATION,
        wavelet=string(transform.wavelet),
        scale_count=len(transform.scales),
        reach=transform.reach,
        scales=doubles(transform.scales),
        thresholds=doubles(coder.segmenter.thresholds),
        taps=floats(transform.taps),
        alphabet=settings.alphabet,
        symbols=settings.alphabet**2,
        depth=settings.depth,
        count_size=reference.counts.size,
        edges=floats(coder.partition.edges),
        order=_ORDERS[coder.partition.order],
        counts=integers(reference.counts),
    )
