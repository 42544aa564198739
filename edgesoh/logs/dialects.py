"""What each cycler calls its columns. To support another, add an entry to DIALECTS.

A pattern is a regular expression for a whole lower-case name, or for its stem: the name without its unit, in
words separated by spaces. Where there are several patterns, the first that finds a column wins.
"""

from dataclasses import dataclass

Patterns = tuple[str, ...]


@dataclass(frozen=True)
class Dialect:
    name: str
    time: Patterns
    current: Patterns = ("current",)
    voltage: Patterns = ("voltage",)
    mark: str | None = None  # a further column, which tells this dialect from others with the same three
    temperature: Patterns = ()
    cells: str | None = None
    date: Patterns = ()  # the wall clock, which places a file among others and checks the unit of time
    started: str | None = None  # failing that, the line above the header that dates time zero
    date_order: str | None = None  # the maker's habit, for when nothing in the files settles it
    direction: Patterns = ()  # says whether a current without a sign charges or discharges
    charge: Patterns = ()  # a counter of Ah, which checks the unit of current
    energy: Patterns = ()  # its counter of Wh, which checks the unit of voltage
    si_units: bool = False  # a column without a unit is in s, A or V
    exact: bool = False  # every probe and cell column is connected
    nested: bool = False  # samples are indented, between summary rows
    step_summary: bool = False  # the current's direction is only in a list of steps above the header


PLAIN = Dialect(
    "plain",
    time=("time_s",),
    current=("current_a",),
    voltage=("voltage_v",),
    temperature=("temperature_c",),
    cells=r"cell_?\d+_v",
    exact=True,
)

DIALECTS = (
    PLAIN,
    Dialect(
        "Battery Data Format",
        time=("test time",),
        mark=r"test time / \w+|test_time_(milli)?second",
        temperature=(r"surface temperature|(surface )?temperature t\d", "ambient temperature"),
        cells=r"cell voltage \d+",
        date=("unix time",),
        exact=True,
    ),
    Dialect(
        "Landt",
        time=("test time",),
        mark="date time iso string",
        temperature=(r"temperature \d+",),
        date=("date time iso string",),
        date_order="mdy",
    ),
    Dialect(
        "Arbin or BatteryArchive",
        time=("test time",),
        mark="data point|cycle index",
        temperature=("cell temperature", r"(aux )?temperature( \d+)?", "environment temperature"),
        cells=r"aux voltage \d+",
        date=("date ?time",),
        date_order="mdy",
        charge=("(dis)?charge capacity",),
        energy=("(dis)?charge energy",),
        si_units=True,
    ),
    Dialect(
        "Maccor",
        time=("test ?time", "test"),
        current=("m?amps", "current"),
        voltage=("m?volts", "voltage"),
        mark="rec#?|cyc#",
        temperature=(r"(ev ?)?temp( ?\d+)?", r"aux ?#? ?\d+"),
        cells=r"aux ?#? ?\d+",
        date=("dpt time",),
        date_order="mdy",
        direction=("state", "md"),
        charge=("m?amp hr", "cap", "capacity"),
        energy=("m?watt hr", "ener", "energy"),
    ),
    Dialect(
        "Neware",
        time=("(total|cumulative) time",),
        mark="datapoint|date",
        temperature=(r"t\d+",),
        cells=r"v\d+",
        date=("date",),
        charge=("capacity",),
        energy=("energy",),
        nested=True,
    ),
    Dialect(
        "BioLogic",
        time=("time/s",),
        current=("i", "<i>"),
        voltage=("ecell", "<ecell>", "ewe", "<ewe>"),
        temperature=("temperature",),
        started=r"acquisition started on\s*:",
        date_order="mdy",
    ),
    Dialect(
        "Basytec",
        time=("time",),
        current=("i",),
        voltage=("u",),
        mark="dataset|command",
        temperature=(r"t\d+",),
        started=r"start of test\s*:",
        date_order="dmy",
        charge=("ah",),
    ),
    Dialect(
        "Novonix",
        time=("run time",),
        voltage=("potential",),
        temperature=("temperature",),
        date=("date and time",),
        charge=("capacity",),
    ),
    Dialect(
        "PEC",
        time=("total time",),
        mark="real time",
        temperature=("cell surface temperature", "ambient temperature"),
        date=("real time",),
        date_order="mdy",
        charge=("(dis)?charge capacity",),
    ),
    Dialect("ZKETECH", time=("time",), current=("cur",), voltage=("vol",), step_summary=True),
    Dialect("Digatron", time=("prog time",), date=("time stamp",)),
    Dialect(
        "any other table",
        time=("(test|total|elapsed|run) ?time", "date ?time|time ?stamp|unix time", "time|t", "date"),
        current=("(pack |battery )?current", "m?amps|i"),
        voltage=("(pack |battery )?voltage", "m?volts|u|v"),
        temperature=(r"(cell |pack |battery )?temp(erature)?( ?\d+)?",),
        cells=r"cell ?\d+( voltage)?|cell voltage ?\d+",
        date=("date ?time|time ?stamp|unix time", "date"),
    ),
)
