"""Incremental capacity curves from across a pack's life."""

from collections.abc import Sequence

import numpy as np

from edgesoh.features.incremental import IcCurve
from edgesoh.report import words
from edgesoh.report.axes import number_axis
from edgesoh.report.markup import Markup
from edgesoh.report.parts import aside, card, missing
from edgesoh.report.plot import Plot, key

_TITLE = "Incremental capacity over age"
_SHADES = 6  # of the curves between the first and the latest
_TAIL = 0.04  # of the highest peak; the ends below this would squeeze the peaks into a corner


def ic_card(curves: Sequence[IcCurve]) -> Markup:
    curves = [curve for curve in curves if np.isfinite(curve.cell_v + curve.ah_per_v).all()]
    peak = max((float(curve.ah_per_v.max(initial=0.0)) for curve in curves), default=0.0)
    if peak <= 0:
        why = "No curve yet. It needs a charge or discharge at a steady current, of an eighth of the capacity or more."
        return card(_TITLE, missing(why))
    volts = np.concatenate([curve.cell_v[curve.ah_per_v >= _TAIL * peak] for curve in curves])
    margin = 0.04 * float(np.ptp(volts))
    x = number_axis(float(volts.min()) - margin, float(volts.max()) + margin, "Cell voltage, V", most=7)
    plot, legend = Plot(x, number_axis(0.0, 1.06 * peak, "dQ/dV, Ah/V")), []
    for index, curve in enumerate(curves):
        if index == len(curves) - 1:
            kind = "ic latest"
        else:
            kind = f"ic shade{(index - 1) * _SHADES // (len(curves) - 2)}" if index else "ic first"
        plot.path(zip(curve.cell_v.tolist(), curve.ah_per_v.tolist(), strict=True), kind)
        legend.append(key(kind, f"cycle {curve.cycles:,.{1 if curves[-1].cycles < 20 else 0}f}"))
    first, last = curves[0], curves[-1]
    rate = "" if last.rate_c is None else f" at about {last.rate_c:.2g}\u00a0C"
    if curves[1:]:
        dates = f"from {words.day(first.time_s)} (dashed) to {words.day(last.time_s)} (bold)"
        about = (
            f"Steady {last.direction}s{rate}, {dates}. Peaks shrink with capacity, and shift with resistance."
        )
    else:
        about = f"One steady {last.direction}{rate}, on {words.day(last.time_s)}. Later ones like it will be added."
    caveat = f" A curve reads low near where its {last.direction} began."
    return card(_TITLE, plot.figure(about, legend), aside(about, caveat))
