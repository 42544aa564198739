"""The board as Prometheus metrics. Users build on these names, so they never change."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from edgesoh import __version__
from edgesoh.errors import ConfigError
from edgesoh.estimate import Estimate
from edgesoh.gateway.board import Board
from edgesoh.link.reading import Reading
from edgesoh.report.status import LinkHealth, PackStatus

if TYPE_CHECKING:
    from prometheus_client import Metric

_PARTS = ("store", "mqtt", "http")
_COULOMBS_PER_AH, _DAY_S = 3600, 86400
_FIRST_DATE_S = 1e9  # a smaller time is a timer's, or that of a clock that was never set

# Each name follows `edgesoh_`. Those that end in `_total` are counters, and the rest gauges.
_HELP = {
    "build_info": "The release that is running.",
    "problem": "1 while this part of the service has a problem.",
    "pack_info": "What the pack is, and where it is connected.",
    "pack_up": "1 while the pack has a fresh reading.",
    "pack_problem": "1 while something keeps the pack from being read or estimated.",
    "rated_capacity_coulombs": "Rated capacity; 3600 coulombs are 1 Ah.",
    "end_of_life_soh_ratio": "The state of health at which life ends.",
    "soh_ratio": "State of health: capacity over rated capacity.",
    "soh_low_ratio": "Low end of the 90 % interval of the state of health.",
    "soh_high_ratio": "High end of the 90 % interval of the state of health.",
    "bms_soh_ratio": "The BMS's own claim of the state of health, which no estimate uses.",
    "capacity_coulombs": "Estimated capacity; 3600 coulombs are 1 Ah.",
    "resistance_ohms": "The pack's resistance at 25 degrees Celsius.",
    "cycles_total": "Equivalent full cycles seen.",
    "remaining_life_cycles": "Equivalent full cycles until the end of life.",
    "remaining_life_low_cycles": "Low end of the 90 % interval of the remaining cycles.",
    "remaining_life_high_cycles": "High end of the 90 % interval of the remaining cycles.",
    "remaining_life_seconds": "Time from the latest estimate to the end of life, at the recent usage.",
    "remaining_life_low_seconds": "Low end of the 90 % interval of the remaining time.",
    "remaining_life_high_seconds": "High end of the 90 % interval of the remaining time.",
    "alarm": "1 while health is at or below the alarm threshold.",
    "warning": "1 for each contradiction between the samples and the pack's description.",
    "last_estimate_timestamp_seconds": "Unix time of the latest estimate.",
    "last_evidence_timestamp_seconds": "Unix time of the latest evidence of capacity.",
    "cell_verdict": "1 for the verdict on each cell that has one.",
    "cell_capacity_ratio": "A cell's capacity over that of the pack's typical cell.",
    "cell_imbalance_ratio": "A cell's state of charge above the typical cell's when the pack is full.",
    "cell_resistance_ohms": "A cell's resistance at 25 degrees Celsius.",
    "voltage_volts": "The pack's voltage.",
    "current_amperes": "The pack's current, positive when charging.",
    "temperature_celsius": "Each probe's temperature.",
    "cell_voltage_volts": "Each cell's voltage.",
    "reading_age_seconds": "Time since the latest reading, stale or not.",
    "readings_total": "Readings of the pack since the service started.",
    "port_up": "1 while the port is open.",
    "port_other_master": "1 while another master is heard on the bus.",
    "port_impossible_readings_total": "Readings that were dropped as impossible.",
    "port_unanswered_requests_total": "Requests that got no answer.",
    "port_losses_total": "Times that the port was lost.",
    "port_lost_frames_total": "Frames that a device numbered, and that did not arrive whole.",
    "port_device_restarts_total": "Times that a device's frame numbers or timer started anew.",
}


class _Sample(NamedTuple):
    name: str
    value: float | None
    labels: dict[str, str]


class Metrics:
    """A collector on a registry of its own. What is stale or unknown has no sample, rather than a zero."""

    def __init__(self, board: Board) -> None:
        try:
            from prometheus_client import CollectorRegistry
        except ImportError:
            raise ConfigError(
                "[http] metrics needs an extra; run pip install 'edgesoh[prometheus]'"
            ) from None
        self._board = board
        self._registry = CollectorRegistry()
        self._registry.register(self)

    def render(self) -> tuple[bytes, str]:
        """The body of a scrape, and its content type."""
        from prometheus_client import generate_latest

        # The library's own constant now says 1.0.0, a version that older servers do not know.
        return generate_latest(self._registry), "text/plain; version=0.0.4; charset=utf-8"

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client import Metric

        families: dict[str, Metric] = {}
        for name, value, labels in _samples(self._board.statuses(), self._board.problems()):
            if value is None or not math.isfinite(value):
                continue
            if name not in families:
                kind = "counter" if name.endswith("_total") else "gauge"
                families[name] = Metric(f"edgesoh_{name.removesuffix('_total')}", _HELP[name], kind)
            families[name].add_sample(f"edgesoh_{name}", labels, float(value))
        yield from families.values()


def _samples(statuses: Sequence[PackStatus], problems: dict[str, str]) -> Iterator[_Sample]:
    yield _Sample("build_info", 1, {"version": __version__})
    for part in dict.fromkeys([*_PARTS, *problems]):
        yield _Sample("problem", part in problems, {"part": part})
    for status in statuses:
        labels = {"pack": status.name}
        yield from _of_pack(status, labels)
        if status.estimate:
            yield from _of_estimate(status.estimate, labels)
        if status.reading:
            yield from _of_reading(status.reading, labels)
    # Once a port, so that a sum does not count a shared bus once for each of its packs.
    for link in {status.link.port: status.link for status in statuses if status.link}.values():
        yield from _of_port(link)


def _of_pack(status: PackStatus, labels: dict[str, str]) -> Iterator[_Sample]:
    link, about = status.link, {"chemistry": status.pack.chemistry}
    if link:
        address = "" if link.address is None else str(link.address)
        about |= {"port": link.port, "protocol": link.protocol, "address": address}
    yield _Sample("pack_info", 1, labels | about)
    yield from _each(
        labels,
        pack_up=status.reading is not None,
        pack_problem=status.problem is not None,
        rated_capacity_coulombs=status.pack.rated_ah * _COULOMBS_PER_AH,
        end_of_life_soh_ratio=status.pack.eol_soh,
        reading_age_seconds=status.reading_age_s,
        readings_total=link.readings if link else None,
    )


def _of_estimate(estimate: Estimate, labels: dict[str, str]) -> Iterator[_Sample]:
    yield from _each(
        labels,
        soh_ratio=estimate.soh,
        soh_low_ratio=estimate.soh_low,
        soh_high_ratio=estimate.soh_high,
        bms_soh_ratio=estimate.bms_soh,
        capacity_coulombs=_scaled(estimate.capacity_ah, _COULOMBS_PER_AH),
        resistance_ohms=estimate.resistance_ohm,
        cycles_total=estimate.cycles,
        remaining_life_cycles=estimate.rul_cycles,
        remaining_life_low_cycles=estimate.rul_low,
        remaining_life_high_cycles=estimate.rul_high,
        remaining_life_seconds=_scaled(estimate.rul_days, _DAY_S),
        remaining_life_low_seconds=_scaled(estimate.rul_days_low, _DAY_S),
        remaining_life_high_seconds=_scaled(estimate.rul_days_high, _DAY_S),
        alarm=None if estimate.soh is None else estimate.alarm,
        last_estimate_timestamp_seconds=_date(estimate.time_s),
        last_evidence_timestamp_seconds=_date(estimate.evidence_s),
    )
    for warning in estimate.warnings:
        yield _Sample("warning", 1, labels | {"warning": warning})
    for cell in estimate.cells.each if estimate.cells else ():
        of_cell = labels | {"cell": str(cell.number)}
        if cell.verdict != "unknown":
            yield _Sample("cell_verdict", 1, of_cell | {"verdict": cell.verdict})
        yield from _each(
            of_cell,
            cell_capacity_ratio=cell.relative_capacity,
            cell_imbalance_ratio=cell.imbalance,
            cell_resistance_ohms=cell.resistance_ohm,
        )


def _of_reading(reading: Reading, labels: dict[str, str]) -> Iterator[_Sample]:
    yield from _each(labels, voltage_volts=reading.voltage_v, current_amperes=reading.current_a)
    for number, celsius in enumerate(reading.temperatures_c, 1):
        yield _Sample("temperature_celsius", celsius, labels | {"probe": str(number)})
    for number, volts in enumerate(reading.cell_voltages_v, 1):
        yield _Sample("cell_voltage_volts", volts, labels | {"cell": str(number)})


def _of_port(link: LinkHealth) -> Iterator[_Sample]:
    return _each(
        {"port": link.port},
        port_up=link.connected,
        port_other_master=link.other_master,
        port_impossible_readings_total=link.impossible,
        port_unanswered_requests_total=link.unanswered,
        port_losses_total=link.port_losses,
        port_lost_frames_total=link.lost_frames,
        port_device_restarts_total=link.device_restarts,
    )


def _each(labels: dict[str, str], **values: float | None) -> Iterator[_Sample]:
    return (_Sample(name, value, labels) for name, value in values.items())


def _date(time_s: float | None) -> float | None:
    return None if time_s is None or time_s < _FIRST_DATE_S else time_s


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor
