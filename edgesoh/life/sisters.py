"""The baseline: a pack will fade as the sisters did that were most like it at its age."""

from collections.abc import Sequence

import numpy as np

from edgesoh.errors import ModelError
from edgesoh.life.curves import PATH_POINTS, continued, crossings, present_ah
from edgesoh.life.history import History
from edgesoh.life.outlook import Outlook
from edgesoh.samples import Floats

NEAREST = 5
COMPARED_POINTS = 32
HORIZON_LIVES = 3.0  # of the longest history
PACE_SD = 0.25  # how far a pack's fade strays from that of even a perfect match, as a share of it
Z_90 = 1.645


class SisterMatch:
    """A predictor that continues a history with the later fade of its nearest sisters."""

    def __init__(self, sisters: Sequence[History]) -> None:
        if not sisters:
            raise ModelError("matching sisters needs the histories of similar packs; give them with --like")
        self._sisters = sisters

    def predict(self, history: History, cycles: Floats) -> tuple[Floats, Floats]:
        paths, now = self.paths(history, cycles), present_ah(history)
        middle = np.median(paths, axis=0)
        noise = max(float(np.std(np.diff(history.capacity_ah[-32:], prepend=now)[1:])), 1e-3 * now)
        variance = np.mean((paths - middle) ** 2, axis=0) + (PACE_SD * (now - middle)) ** 2 + noise**2
        return middle, np.sqrt(variance)

    def paths(self, history: History, cycles: Floats) -> Floats:
        """A row for each of the nearest sisters: its later fade, from the pack's present capacity."""
        past = np.linspace(history.cycle[0], history.cycle[-1], COMPARED_POINTS)
        curves = np.array([continued(sister, np.concatenate([past, cycles])) for sister in self._sisters])
        gaps = curves[:, : len(past)] - continued(history, past)
        # Shape tells more than level, and the recent past more than the distant.
        distance = np.mean((gaps - gaps[:, -1:]) ** 2, axis=1) + 0.1 * gaps[:, -1] ** 2
        nearest = curves[np.argsort(distance, kind="stable")[:NEAREST]]
        fade = nearest[:, len(past) - 1 : len(past)] - nearest[:, len(past) :]
        return np.asarray(np.maximum(present_ah(history) - fade, 0.0))


def forecast_by_sisters(history: History, eol_ah: float, sisters: Sequence[History]) -> Outlook:
    match, now = SisterMatch(sisters), history.cycle[-1]
    ahead = np.linspace(0, 1, 256) ** 2 * HORIZON_LIVES * max(each.cycle[-1] for each in (history, *sisters))
    paths = match.paths(history, now + ahead)
    lives = np.log(np.clip(crossings(ahead, paths, eol_ah), ahead[1], 2 * ahead[-1]))
    spread = np.sqrt(np.var(lives) + PACE_SD**2)
    stretches = np.exp(Z_90 * spread * np.array([-1.0, 0.0, 1.0]))
    ends = np.exp(np.median(lives)) * stretches
    shown = np.linspace(0, min(ends[2], ahead[-1]), PATH_POINTS + 1)[1:]
    path = np.minimum.accumulate(np.median(paths, axis=0))
    band = np.column_stack([np.interp(shown / stretch, ahead, path) for stretch in stretches])
    low, rul, high = np.where(ends > ahead[-1], np.inf, ends).tolist()
    return Outlook(low, rul, high, now + shown, band)
