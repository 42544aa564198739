"""Read one sample from a device, or from each of several, to check the wiring and the protocol."""

import argparse
import json
import math
import textwrap

from edgesoh.cli import connection, options
from edgesoh.cli.device_results import describe_results
from edgesoh.link import Reading
from edgesoh.link.bus import TICK_S

LABEL_WIDTH = 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    connection.add_device(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    for count, reading in enumerate(connection.session_from(args, TICK_S).read_each()):
        text = json.dumps(reading.to_dict()) if args.json else "\n" * bool(count) + describe(reading)
        print(text, flush=True)


def describe(reading: Reading) -> str:
    flow = "charging" if reading.current_a > 0 else "discharging" if reading.current_a < 0 else "at rest"
    cells = " ".join("-" if math.isnan(volts) else f"{volts:.3f}" for volts in reading.cell_voltages_v)
    probes = " ".join(f"{celsius:.1f}" for celsius in reading.temperatures_c)
    claims = (
        (reading.soc_pct, "% charged"),
        (reading.remaining_ah, "Ah left"),
        (reading.full_ah, "Ah when full"),
        (reading.design_ah, "Ah by design"),
        (reading.soh_pct, "% health"),
        (reading.cycles, "cycles"),
        (reading.counter_ah, "Ah counted"),
    )
    lines = {
        "address": "" if reading.address is None else str(reading.address),
        "voltage": f"{reading.voltage_v:g} V",
        "current": f"{reading.current_a:g} A ({flow})",
        "cells": cells and f"{cells} V",
        "temperatures": probes and f"{probes} C",
        "device says": ", ".join(f"{value:g} {unit}" for value, unit in claims if value is not None),
        "its results": describe_results(reading.device) if reading.device else "",
    }
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=label.ljust(LABEL_WIDTH), subsequent_indent=" " * LABEL_WIDTH)
        for label, text in lines.items()
        if text
    )
