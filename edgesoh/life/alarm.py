"""The alarm that health has fallen to its threshold."""

from edgesoh.health.tracker import Belief

_MOST_ABOVE = 0.05  # an interval that reaches further above the threshold is too vague to act on
_CLEARS_ABOVE = 0.02  # capacity recovers a little after a rest, which must not make the alarm flicker


class Alarm:
    def __init__(self, threshold_soh: float) -> None:
        self._threshold_soh = threshold_soh
        self.raised = False

    def remake(self, belief: Belief | None) -> None:
        """Decide afresh, as under a new threshold."""
        self.raised = False
        if belief is not None:
            self.note(belief)

    def note(self, belief: Belief) -> None:
        """Take the estimate that follows new evidence."""
        if belief.soh <= self._threshold_soh and belief.high <= self._threshold_soh + _MOST_ABOVE:
            self.raised = True
        elif belief.soh > self._threshold_soh + _CLEARS_ABOVE:
            self.raised = False
