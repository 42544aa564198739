"""The link to a pack, and its latest reading."""

import math
from collections.abc import Iterator

from edgesoh.link.reading import Reading
from edgesoh.report import words
from edgesoh.report.markup import Markup, tag
from edgesoh.report.parts import aside, card, facts, missing
from edgesoh.report.status import LinkHealth, PackStatus

_TITLE = "Link and latest reading"


def link_card(status: PackStatus) -> Markup | None:
    if status.link is None:
        return None
    age = None if status.reading_age_s is None else words.span(status.reading_age_s)
    if status.reading is not None:
        lead = f"Read {age} before this page was made." if age else None
        latest = [facts(_measured(status.reading)), aside(lead)]
    elif age:
        why = "is too old to show" if status.link.connected else "the port is no longer open"
        latest = [missing(f"The last reading came {age} ago, and {why}.")]
    else:
        latest = [missing("No reading has come since the service started.")]
    shared = (
        "Another master is using this bus, so the service only listens. " if status.link.other_master else ""
    )
    return card(
        _TITLE,
        latest,
        tag("h3", "Link ", tag("small", status.link.port)),
        facts(_counted(status.link)),
        aside(shared, "Totals are since the service started. All but readings are the whole port's."),
    )


def _measured(reading: Reading) -> Iterator[tuple[str, str]]:
    yield "Voltage", f"{reading.voltage_v:.2f} V"
    flow = "Charging" if reading.current_a > 0 else "Discharging" if reading.current_a < 0 else "Current"
    yield flow, f"{abs(reading.current_a):.2f} A"
    if reading.soc_pct is not None:
        yield "Charge, by the BMS", f"{reading.soc_pct:.0f} %"
    if celsius := [each for each in reading.temperatures_c if math.isfinite(each)]:
        low, high = f"{min(celsius):.0f}", f"{max(celsius):.0f}"
        yield "Temperature", f"{low} \u00b0C" if low == high else f"{low} to {high} \u00b0C"
    cells = [
        (volts, number) for number, volts in enumerate(reading.cell_voltages_v, 1) if math.isfinite(volts)
    ]
    if cells[1:]:
        for which, (volts, number) in (("Lowest", min(cells)), ("Highest", max(cells))):
            yield f"{which}: cell {number}", f"{volts:.3f} V"


def _counted(link: LinkHealth) -> Iterator[tuple[str, str]]:
    yield "Port", "open" if link.connected else "not open"
    yield "Protocol", link.protocol if link.address is None else f"{link.protocol}, address {link.address}"
    yield "Readings", f"{link.readings:,}"
    yield "Unanswered", f"{link.unanswered:,}"
    yield "Impossible", f"{link.impossible:,}"
    yield "Port lost", words.counted(link.port_losses, "time")
    if link.lost_frames is not None:
        yield "Frames lost", f"{link.lost_frames:,}"
    if link.device_restarts is not None:
        yield "Device restarted", words.counted(link.device_restarts, "time")
