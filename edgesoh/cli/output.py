"""Prints estimates, for a person or as JSON Lines."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from edgesoh.cli.cells import describe_cells
from edgesoh.cli.device_results import ResultHistory, describe_results, label_results
from edgesoh.engine import Engine
from edgesoh.estimate import Estimate
from edgesoh.pack import Pack
from edgesoh.samples import UNIX_TIMES_S

log = logging.getLogger(__name__)

MANY_IMPOSSIBLE = 100
CAUSES = {
    "blank": "blank",
    "out_of_order": "repeated or out of order",
    "impossible": "impossible for this pack",
    "spikes": "spikes",
}
CLAIM_BASES = {
    "reported": "as it reports",
    "full/design": "its full over its design capacity",
    "full/rated": "its full capacity over the rated",
}
HEADER = f"{'time':<16}  {'SoH':>7}  {'90 % interval':>15}  {'capacity':>10}  evidence (Ah)"


def format_time(time_s: float) -> str:
    if UNIX_TIMES_S[0] < time_s < UNIX_TIMES_S[1]:
        return datetime.fromtimestamp(time_s, UTC).astimezone().strftime("%Y-%m-%d %H:%M")
    days, minutes = divmod(int(time_s // 60), 1440)
    return f"day {days} {minutes // 60:02}:{minutes % 60:02}"


def format_row(estimate: Estimate) -> str:
    when = f"{format_time(estimate.time_s):<16}"
    if estimate.soh is None or estimate.soh_low is None or estimate.soh_high is None:
        return f"{when}  unknown: waiting for {estimate.needs}"
    interval = f"{100 * estimate.soh_low:.1f} to {100 * estimate.soh_high:.1f}"
    evidence = ", ".join(f"{name} {ah:#.4g}" for name, ah in estimate.sources.items()) or "none new"
    return f"{when}  {100 * estimate.soh:5.1f} %  {interval:>15}  {estimate.capacity_ah:#7.4g} Ah  {evidence}"


def describe_claim(soh: float, basis: str) -> str:
    return f"{100 * soh:.1f} % ({CLAIM_BASES[basis]})"


def _labelled_row(estimate: Estimate, pack: str | None) -> str:
    lead = f"{pack:<12}  " if pack else "" if estimate.address is None else f"{estimate.address:<7}  "
    claim = (
        ""
        if estimate.bms_soh is None
        else f"  [BMS: {100 * estimate.bms_soh:.1f} %, {estimate.bms_soh_basis}]"
    )
    return lead + format_row(estimate) + claim


def _whose(address: int | None) -> str:
    return "" if address is None else f"address {address}: "


def describe_life(estimate: Estimate, eol_soh: float) -> str:
    lead = f"Remaining life, to {100 * eol_soh:g} %:"
    if estimate.rul_cycles == estimate.rul_days == 0:
        return (
            f"{lead} none; the pack has {'' if estimate.rul_days_high == 0 else 'probably '}reached its end."
        )
    if estimate.rul_low is None:
        return f"{lead} too early to say."
    if estimate.rul_cycles is None:
        return f"{lead} at least {estimate.rul_low:.0f} full cycles; it has faded too little to say more."

    def span(low: float | None, high: float | None) -> str:
        return f"{low:.0f} or more" if high is None else f"{low:.0f} to {high:.0f}"

    return (
        f"{lead} {estimate.rul_cycles:.0f} full cycles ({span(estimate.rul_low, estimate.rul_high)}), or "
        f"{estimate.rul_days:.0f} days ({span(estimate.rul_days_low, estimate.rul_days_high)}) at the recent usage."
    )


class EstimatePrinter:
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self.devices: defaultdict[int | None, ResultHistory] = defaultdict(ResultHistory)  # by address
        self._headed = False
        self._latest: dict[str, Estimate] = {}  # by whose it is
        self._warned: set[tuple[str, str]] = set()

    def show(self, estimates: Iterable[Estimate], pack: str | None = None) -> None:
        """`pack` is their pack's name, where there is one to show."""
        for estimate in estimates:
            if not self._as_json and not self._headed:
                print(
                    f"{'pack':<14}{HEADER}" if pack else "address  " * (estimate.address is not None) + HEADER
                )
                self._headed = True
            device = self.devices[estimate.address].at(estimate.time_s)
            if self._as_json:
                record = ({"pack": pack} if pack else {}) | estimate.to_dict()
                print(json.dumps(record | ({"device": device} if device else {})), flush=True)
            else:
                print(_labelled_row(estimate, pack) + label_results(device), flush=True)
            whose = f"{pack}: " if pack else _whose(estimate.address)
            before = self._latest.get(whose)
            if estimate.alarm and not (before and before.alarm):
                log.warning(
                    "%salarm at %s: health has fallen to its threshold", whose, format_time(estimate.time_s)
                )
            self._latest[whose] = estimate
            for name in sorted(estimate.warnings):
                if (whose, name) not in self._warned:
                    log.warning("%s%s", whose, estimate.warnings[name])
                    self._warned.add((whose, name))

    def summarise(self, engine: Engine, address: int | None = None) -> None:
        if engine.dropped:
            causes = ", ".join(f"{count} {CAUSES[cause]}" for cause, count in engine.dropped.items())
            log.warning("%ssamples left out: %s", _whose(address), causes)
            if engine.dropped.get("impossible", 0) > MANY_IMPOSSIBLE:
                log.warning(
                    "%sif those are no faults of the sensor, check --series and --rated-ah", _whose(address)
                )
        last = engine.estimate
        if self._as_json or last is None:
            return
        print("" if address is None else f"\nAddress {address}", *_conclusion(last, engine.pack), sep="\n")
        shown = self._latest.get(_whose(address), last)
        if shown.bms_soh is not None and shown.bms_soh_basis is not None:
            claim = describe_claim(shown.bms_soh, shown.bms_soh_basis)
            print(f"The BMS puts its health at {claim}; the estimate does not use that.")
        if device := self.devices[address].latest:
            print(f"The device's own results: {describe_results(device)}; the estimate does not use them.")


def _conclusion(last: Estimate, pack: Pack) -> Iterator[str]:
    if last.soh is None or last.soh_low is None or last.soh_high is None or last.evidence_s is None:
        yield f"State of health is unknown. It needs {last.needs}."
    else:
        interval = f"90 % interval {100 * last.soh_low:.1f} to {100 * last.soh_high:.1f}"
        yield f"State of health {100 * last.soh:.1f} % ({interval}): {last.capacity_ah:#.4g} of {pack.rated_ah:g} Ah."
        shares = ", ".join(f"{name} ({100 * share:.0f} %)" for name, share in last.rests_on.items())
        yield f"It rests on {shares}; the last evidence came at {format_time(last.evidence_s)}."
        if last.needs:
            yield f"What would improve it: {last.needs}."
        yield describe_life(last, pack.eol_soh)
    if last.resistance_ohm is not None:
        yield f"Resistance at 25 C: {1000 * last.resistance_ohm:.3g} milliohm."
    if last.cells is not None:
        yield from describe_cells(last.cells)
