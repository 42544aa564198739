"""Times for the readings of a stream whose frames are not numbered."""

from dataclasses import dataclass

from edgesoh.link.decoder import LONGEST_LOSS_S, Fields

USUAL_STEPS = 3  # a device that speaks seldom has not fallen silent


@dataclass
class Stamps:
    latest_s: float | None = None
    step_s: float = 0.0

    def at(self, time_s: float, *, restarted: bool = False) -> Fields:
        """The `time_s` and `after_gap` of the next reading."""
        step_s = 0.0 if self.latest_s is None else time_s - self.latest_s
        after_gap = restarted or step_s > max(LONGEST_LOSS_S, USUAL_STEPS * self.step_s)
        self.latest_s, self.step_s = time_s, step_s
        return {"time_s": round(time_s, 3), "after_gap": after_gap}
