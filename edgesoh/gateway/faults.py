"""A part that fails says so once, shows it while it lasts, and tries again ever more rarely."""

import logging
import math
import time

from edgesoh.errors import EdgesohError

log = logging.getLogger(__name__)

FIRST_WAIT_S = 0.5
REPEAT_S = 86400.0


class Fault:
    def __init__(self, whose: str, longest_wait_s: float) -> None:
        self.problem: str | None = None
        self._whose = whose
        self._longest_wait_s = longest_wait_s
        self._wait_s = FIRST_WAIT_S
        self._retry_s = self._said_s = -math.inf
        self._said = ""

    @property
    def left_s(self) -> float:
        """Until the next try."""
        return max(self._retry_s - time.monotonic(), 0.0)

    def note(self, error: Exception) -> None:
        expected = isinstance(error, EdgesohError)
        self.problem = str(error) if expected else f"a fault in edgesoh ({type(error).__name__}); see its log"
        now_s = time.monotonic()
        # The figures in a message may change while its cause stays.
        kind = "".join(letter for letter in self.problem if letter.isalpha())
        if kind != self._said or now_s - self._said_s > REPEAT_S:
            log.warning("%s%s", self._whose, self.problem, exc_info=None if expected else error)
            self._said, self._said_s = kind, now_s
        self._retry_s = now_s + self._wait_s
        self._wait_s = min(2 * self._wait_s, self._longest_wait_s)

    def clear(self) -> None:
        self.problem = None
        if (
            time.monotonic() - self._retry_s > self._longest_wait_s
        ):  # a fault that comes straight back is no news
            self._wait_s, self._said = FIRST_WAIT_S, ""
