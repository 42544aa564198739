"""What `monitor` says when a pack is first heard, and at the end."""

import logging
import sys
from collections.abc import Mapping
from threading import Event

from edgesoh.cli.output import EstimatePrinter, describe_claim
from edgesoh.engine import Engine
from edgesoh.errors import PackError
from edgesoh.link.counters import LinkCounters
from edgesoh.link.reading import Reading

log = logging.getLogger(__name__)


def place(port: str, address: int | None) -> str:
    return port if address is None else f"{port}, address {address}"


def announce(where: str, reading: Reading, rated_ah: float) -> None:
    """The first estimate may be a day away, so say that the link works."""
    claim = reading.claimed_soh(rated_ah)
    print(
        f"edgesoh: {where}: reading {reading.voltage_v:g} V, {reading.current_a:g} A; "
        + (f"the BMS puts its health at {describe_claim(*claim)}; " if claim else "")
        + "an estimate comes with each piece of evidence, and at least daily",
        file=sys.stderr,
    )


def conclude(
    port: str,
    engines: Mapping[int | None, Engine],
    counters: LinkCounters,
    printer: EstimatePrinter,
    stop: Event,
    *,
    stored: bool,
) -> None:
    """With `stored`, a stop leaves the phase open, so it is no fault to have no estimate yet."""
    if not stop.is_set() and all(engine.estimate is None for engine in engines.values()):
        raise PackError(
            f"{port}: no reading was possible for this pack; check --series, --chemistry and --rated-ah"
        )
    faults = {
        "impossible readings dropped": counters.impossible,
        "requests unanswered": counters.unanswered,
        "port losses": counters.port_losses,
        "frames lost": counters.lost_frames,
        "device restarts": counters.device_restarts,
    }
    if any(faults.values()):
        listed = "; ".join(f"{fault}: {count}" for fault, count in faults.items() if count)
        log.warning("%s: good readings: %d; %s", port, counters.readings, listed)
    for address, engine in engines.items():
        printer.summarise(engine, address)
        if engine.estimate is None and not stored:
            log.warning("%s: stopped before the first usable reading", place(port, address))
