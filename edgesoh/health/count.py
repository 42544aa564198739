"""The `count` source: charge delivered from full to empty."""

from edgesoh.health.context import Context
from edgesoh.health.source import Evidence
from edgesoh.phases import Phase


class CountSource:
    """The context does the counting, as other sources learn from counts."""

    name = "count"

    def __init__(self, context: Context) -> None:
        self._context = context

    def observe(self, phase: Phase) -> Evidence | None:
        return self._context.count
