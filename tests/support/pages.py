"""Estimates to put on a page, and a page read back by the standard library's parser."""

from html.parser import HTMLParser

import numpy as np

from edgesoh import Cell, Cells, Estimate
from edgesoh.features.incremental import IcCurve

ODD_NAME = '<b>=1+#/"'
DAY_S = 86400.0
START_S = 1.75e9


def estimate(soh=0.9, day=0.0, start_s=START_S, **fields):
    figures = {"soh": soh, "soh_low": soh - 0.01, "soh_high": soh + 0.01, "capacity_ah": 100 * soh}
    return Estimate(time_s=start_s + day * DAY_S, **figures | {"sources": {"count": 100 * soh}} | fields)


def forecast(low, middle, high):
    days = {"rul_days_low": low, "rul_days": middle, "rul_days_high": high}
    return days | {"rul_low": low, "rul_cycles": middle, "rul_high": high}


def cells(count, weak):
    each = [
        Cell(
            number=number,
            verdict="weak" if number == weak else "ok",
            relative_capacity=0.9 if number == weak else 1.0,
            imbalance=0.0,
            resistance_ohm=0.001,
        )
        for number in range(1, count + 1)
    ]
    return Cells(limiting=weak, usable_share=0.91, each=each)


def curves(count):
    volts = np.linspace(3.2, 3.45, 40)
    peak = np.exp(-(((volts - 3.33) / 0.03) ** 2))
    return [IcCurve(START_S + k * DAY_S, 50.0 * k, volts, (900 - 20 * k) * peak) for k in range(count)]


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.elements, self._texts = [], []
        self.feed(source.decode() if isinstance(source, bytes) else source)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self._texts.append(data)

    def find(self, tag, kind=None):
        """The attributes of each such element."""
        return [each for name, each in self.elements if name == tag and kind in (None, each.get("class"))]
