"""What a user can say about a log that its header does not."""

from collections.abc import Sequence
from dataclasses import dataclass

from edgesoh.errors import LogError
from edgesoh.logs.format import Format
from edgesoh.logs.units import AMPERES, DEGREES, SECONDS, VOLTS

CHOICES = {
    "time_unit": tuple(SECONDS),
    "current_unit": tuple(AMPERES),
    "voltage_unit": tuple(VOLTS),
    "temperature_unit": tuple(DEGREES),
    "cell_unit": tuple(VOLTS),
    "current_sign": ("signed", "charge", "discharge"),
}


@dataclass(frozen=True, kw_only=True)
class Layout(Format):
    """How to read logs. Each field is the flag of the same name, and what is left out comes from the file."""

    time_column: str | None = None
    current_column: str | None = None
    voltage_column: str | None = None
    temperature_column: str | None = None
    cell_columns: Sequence[str] = ()
    direction_column: str | None = None
    time_unit: str | None = None
    current_unit: str | None = None
    voltage_unit: str | None = None
    temperature_unit: str | None = None
    cell_unit: str | None = None
    current_sign: str | None = None
    invert_current: bool = False
    end_to_end: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise LogError(f"{name} cannot be {value!r}; choose from {', '.join(choices)}")
        if isinstance(self.cell_columns, str):
            raise LogError("cell_columns is a list of names; put a single one in a list")
        if sum(map(bool, (self.current_sign, self.direction_column, self.invert_current))) > 1:
            raise LogError("give only one of --current-sign, --direction-column and --invert-current")
