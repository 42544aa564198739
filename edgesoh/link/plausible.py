"""A good checksum does not make a reading true. These checks need to know nothing of the pack."""

import math

from edgesoh.link.reading import Reading

# Cells and pack are measured apart, by different converters, and the load may step in between.
SUM_SHARE, SUM_V = 0.05, 0.1
# Wide, as an open or shorted probe reads an extreme, and must not cost the pack its readings.
PROBE_C = (-274.0, 500.0)


def why_impossible(reading: Reading) -> str | None:
    volts, amps = reading.voltage_v, reading.current_a
    if not (0 < volts < math.inf and math.isfinite(amps)):
        return f"{volts:g} V at {amps:g} A"
    if cells := reading.cell_voltages_v:
        measured = [cell for cell in cells if not math.isnan(cell)]
        excess_v = sum(measured) - volts
        if (abs(excess_v) if len(measured) == len(cells) else excess_v) > SUM_SHARE * volts + SUM_V:
            return f"cells that add up to {sum(measured):.4g} V in a pack of {volts:g} V"
    for celsius in reading.temperatures_c:
        if celsius < PROBE_C[0] or celsius > PROBE_C[1]:
            return f"a probe at {celsius:g} C"
    return None
