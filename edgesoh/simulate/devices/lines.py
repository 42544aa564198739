"""A logger that prints the columns that `dialect` names, or else a header and all that the samples hold."""

import math

from edgesoh.link.protocols.columns import Column
from edgesoh.link.protocols.lines import dialect_columns
from edgesoh.samples import FIRST_CELL, Samples
from edgesoh.simulate.devices.device import StreamDevice

HEADER_EVERY = 4  # lines, so that a reader can join late


class LinesDevice(StreamDevice):
    most_a = 1e6
    most_v = 1e6
    most_cells = 256
    idle = b"\n"

    def __init__(self, address: int | None = None, dialect: str | None = None) -> None:
        super().__init__(address, dialect)
        self._columns = [] if dialect is None else dialect_columns(dialect)

    def frames(self, samples: Samples) -> list[bytes]:
        # A reader trusts a line only if it has seen the end of the one before.
        lead, columns = "\n", self._columns
        if self.dialect is None:
            cells = "".join(f",cell{cell + 1}_v" for cell in range(samples.cell_voltages_v.shape[1]))
            header = "time_s,current_a,voltage_v,temperature_c" + cells
            lead, columns = f"\n{header}\n", dialect_columns(header)
        lines = (",".join(_field(column, row) for column in columns) for row in samples.table.tolist())
        return [f"{'' if at % HEADER_EVERY else lead}{line}\r\n".encode() for at, line in enumerate(lines)]


def _field(column: Column | None, row: list[float]) -> str:
    if column is None:
        return "0"
    place = column.place + (max(column.index - 1, 0) if column.place == FIRST_CELL else 0)
    known = place < len(row) and math.isfinite(row[place])
    return f"{row[place] * column.steps_per_unit:.6f}" if known else "nan"
