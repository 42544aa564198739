"""List the serial ports. With --port, find its protocol, speed and addresses, by listening and by plain reads."""

import argparse
import json
import sys
from itertools import groupby

from edgesoh.cli import options
from edgesoh.link.port import list_ports
from edgesoh.link.protocols import PROTOCOLS
from edgesoh.link.scan import LISTEN_S, Finding, scan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the port to examine; without it, no port is opened")
    parser.add_argument("--protocol", type=str.lower, choices=PROTOCOLS, help="try only this protocol")
    parser.add_argument("--address", type=int, metavar="N", help="try only this address")
    parser.add_argument("--baud", type=int, metavar="N", help="try only this speed")
    parser.add_argument(
        "--listen",
        type=float,
        default=LISTEN_S,
        metavar="S",
        help="how long to listen before anything is sent (default %(default)g)",
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    if args.port is None:
        if (args.protocol, args.address, args.baud) != (None, None, None):
            args.usage_error("name the port to examine with --port")
        _list(args.json)
        return
    findings = scan(
        args.port,
        protocol=args.protocol,
        address=args.address,
        baud=args.baud,
        listen_s=args.listen,
        progress=lambda step: print(f"edgesoh: {args.port}: {step}", file=sys.stderr),
    )
    if not args.json and any(finding.other_master for finding in findings):
        print(
            "Another master is on this line. edgesoh will send nothing, and read the replies that it draws."
        )
    for _, group in groupby(findings, lambda finding: finding.address):
        rivals = list(group)
        if len(rivals) > 1 and not args.json:
            print(
                f"These {len(rivals)} are one device. Choose the one that agrees with its display or a meter:"
            )
        for finding in rivals:
            record = vars(finding) | {"reading": finding.reading.to_dict(), "command": finding.command}
            print(json.dumps(record | {"ambiguous": len(rivals) > 1}) if args.json else _describe(finding))


def _list(as_json: bool) -> None:
    ports = list_ports()
    for name, description in ports.items():
        print(
            json.dumps({"port": name, "description": description})
            if as_json
            else f"{name}  {description}".rstrip()
        )
    hint = (
        "to examine one, run 'edgesoh scan --port PORT'"
        if ports
        else "no serial ports; is the adapter plugged in?"
    )
    print(f"edgesoh: {hint}", file=sys.stderr)


def _describe(finding: Finding) -> str:
    reading = finding.reading
    name = " ".join(filter(None, (finding.protocol, finding.dialect)))
    place = "" if finding.address is None else f", address {finding.address}"
    values = [f"{reading.voltage_v:g} V", f"{reading.current_a:g} A"]
    if reading.cell_voltages_v:
        values.append(f"{len(reading.cell_voltages_v)} cells")
    for ah, meaning in ((reading.remaining_ah, "left"), (reading.full_ah, "when full")):
        if ah is not None:
            values.append(f"{ah:g} Ah {meaning}")
    doubt = f"\n  (doubtful: {finding.doubt})" if finding.doubt else ""
    return f"{name} at {finding.baud} baud{place}: {', '.join(values)}{doubt}\n  {finding.command}"
