"""Shows what a bridge device has worked out for itself, beside our estimates."""

from collections import deque

from edgesoh.link.reading import DeviceResults, Reading

MOST_WAITING = 4096  # changes of result; readings run ahead of the estimates by up to a batch
GRACE_S = 120.0  # an estimate is dated at the end of its phase, which a device too learns of only later


class ResultHistory:
    """One device's results by time, so that a fast replay does not put later ones beside an estimate."""

    def __init__(self) -> None:
        self._changes: deque[tuple[float, DeviceResults]] = deque(maxlen=MOST_WAITING)

    @property
    def latest(self) -> DeviceResults | None:
        return self._changes[-1][1] if self._changes else None

    def note(self, reading: Reading) -> None:
        if reading.device is not None and reading.device != self.latest:
            self._changes.append((reading.time_s, reading.device))

    def at(self, time_s: float) -> DeviceResults | None:
        """The results for an estimate of this time, with the `time_s` at which they first came."""
        due_s = time_s + GRACE_S
        while len(self._changes) > 1 and self._changes[1][0] <= due_s:
            self._changes.popleft()
        if not self._changes or self._changes[0][0] > due_s:
            return None
        came_s, results = self._changes[0]
        return {"time_s": came_s, **results}


def describe_results(results: DeviceResults) -> str:
    discharges = results["discharges"]
    figures = {
        "counted_ah": "{:#.4g} Ah in the last",
        "filtered_ah": "{:#.4g} Ah filtered",
        "fade_ah": "{:.2g} Ah lost with each",
    }
    given = [words.format(results[name]) for name, words in figures.items() if name in results]
    return ", ".join([f"{discharges} full discharge{'s' * (discharges != 1)}", *given])


def label_results(results: DeviceResults | None) -> str:
    """For the end of an estimate's row."""
    capacity_ah = results and results.get("filtered_ah", results.get("counted_ah"))
    return "" if capacity_ah is None else f"  [device: {capacity_ah:#.4g} Ah]"
