"""From the capacity that a source reads in the cells' voltages to what the pack delivers."""

import math
from collections.abc import Mapping

from edgesoh.health.cells.report import Usable
from edgesoh.health.count import CountSource
from edgesoh.health.source import Evidence

# These learn their scale from this pack's own counts, which already lack what its cells cost it then.
_SELF_TAUGHT = ("anchors", "curve")
_READS_LOWEST_CELL = ("anchors",)  # the others read the mean cell
_EVEN = Usable(share=1.0, filled=1.0, sigma=0.0, limiting=None)
_DOUBT_OF_A_LOSS = 0.4  # how much of it a source sees by itself depends on the stretch that it reads


class Delivery:
    def __init__(self) -> None:
        self._at_count: Usable | None = _EVEN  # None after a count, until it is next known

    def correct(
        self, offers: Mapping[str, Evidence], now: Usable | None, rated_ah: float, *, been_full: bool
    ) -> dict[str, Evidence]:
        """One phase's offers, as the tracker should hear them."""
        heard = dict(offers)
        if CountSource.name in offers or self._at_count is None:
            self._at_count = now
        if now is None or self._at_count is None:
            return heard
        for name in offers.keys() - {CountSource.name}:
            then = self._at_count if name in _SELF_TAUGHT else _EVEN
            factor = now.share / then.share
            doubt = math.hypot(now.sigma, _DOUBT_OF_A_LOSS * (1 - factor))
            if name in _READS_LOWEST_CELL:
                # It misses only that this cell never fills, and not even that if it counts from the pack's full.
                factor = now.filled / then.filled
                if been_full:
                    factor, doubt = 1.0, math.hypot(now.sigma, _DOUBT_OF_A_LOSS * (1 - factor))
            heard[name] = _scaled(offers[name], factor, doubt * rated_ah)
        return heard


def _scaled(offer: Evidence, factor: float, doubt_ah: float) -> Evidence:
    biases_ah = {name: factor * ah for name, ah in offer.biases_ah.items()}
    biases_ah["cells"] = doubt_ah
    return Evidence(factor * offer.capacity_ah, factor * offer.sigma_ah, biases_ah, offer.plain_ah)
