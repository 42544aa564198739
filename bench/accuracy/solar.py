"""SIMULATED LFP packs in an off-grid house: two years, never emptied, behind poor current sensors."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench import markdown
from bench.accuracy import scoring
from edgesoh import Pack, Samples, analyze
from edgesoh.samples import Floats
from edgesoh.simulate.pack import SimulatedPack
from edgesoh.simulate.sensor import Sensor

PACK = Pack(280, "lfp", 16)
DAYS, FIRST_SCORED_DAY, SEEDS = 730, 180, 3
DAY_S, MINUTES = 86400, 1440
ABSORPTION_V = 3.5
BULK_SOC, SHED_SOC = 0.9, 0.1  # where the charger goes over to holding its voltage, and the load is cut
DAYS_AN_OUTAGE, OUTAGE_HOURS = 45, (1, 15)
_METER = Sensor(noise_a=0.1, noise_v=0.001, has_cell_voltages=False)
SENSORS = {
    "+0.35 A, dead band 0.5 A": replace(_METER, offset_a=0.35, dead_band_a=0.5),
    "-0.5 A, dead band 1 A": replace(_METER, offset_a=-0.5, dead_band_a=1.0),
    "+0.1 A, dead band 0.5 A, gain +0.5 %": replace(_METER, offset_a=0.1, dead_band_a=0.5, gain=1.005),
}


def surplus_c(season: float, rng: np.random.Generator) -> Floats:
    """Sun less load in each minute of a day. `season` runs from -1 in winter to 1 in summer."""
    hour = np.arange(MINUTES) / 60
    height = np.maximum(1 - ((hour - 12) / (6 + 1.5 * season)) ** 2, 0)
    cloud = np.interp(hour, np.linspace(0, 24, 97), rng.uniform(0.5, 1, 97))
    sun = (0.3 + 0.1 * season) * rng.triangular(0.05, 0.9, 1) * height * cloud
    load = np.where((hour >= 18) & (hour < 23), 0.05, 0.015)
    for start in rng.integers(6 * 60, 22 * 60, 4):  # a kettle, a pump, a washing machine
        load[start : start + rng.integers(3, 20)] += rng.uniform(0.1, 0.25)
    return np.asarray(sun - load)


def limited(rate_c: Floats, room: float, reserve: float) -> Floats:
    """What flows of these minutes' rates, if the charge may rise by `room` and fall by `reserve` of the rating."""
    level, flowing = 0.0, []
    for rate in rate_c.tolist():
        reached = min(max(level + rate / 60, -max(reserve, 0)), max(room, 0))
        flowing.append(60 * (reached - level))
        level = reached
    return np.array(flowing)


def one_day(simulated: SimulatedPack, demand_c: Floats, end_s: float) -> Iterator[Samples]:
    """Follow the demand. If the sun ends the bulk charge, finish it, and then float until dusk."""

    def to_come() -> Floats:
        return demand_c[MINUTES - max(round((end_s - simulated.time_s) / 60), 1) :]

    soc = float(simulated.cell_socs.min())
    rate_c = limited(to_come(), np.inf, soc - SHED_SOC)
    ended = np.flatnonzero((soc + np.cumsum(rate_c) / 60 > BULK_SOC) & (rate_c > 0))
    # The last tenth takes an hour or more of good sun.
    if ended.size and (sun_c := rate_c[ended[0] : ended[0] + 90].mean()) > 0.05:
        yield simulated.drive(PACK.rated_ah * rate_c[: ended[0] + 1])
        yield simulated.charge(sun_c, until_c=0.01)
        soc = float(simulated.cell_socs.min())
    yield simulated.drive(PACK.rated_ah * limited(to_come(), BULK_SOC - soc, soc - SHED_SOC))


def life(sensor: Sensor, seed: int, days: int = DAYS) -> tuple[Samples, SimulatedPack]:
    rng = np.random.default_rng(seed)
    simulated = SimulatedPack(
        PACK,
        fade_per_cycle=rng.uniform(1e-4, 2.5e-4),
        fade_per_year=0.02,
        sensor=sensor,
        interval_s=60,
        seed=seed,
    )
    simulated.pack = replace(PACK, full_v=ABSORPTION_V)
    batches: list[Samples] = []
    first_day = rng.integers(365)
    for day in range(days):
        season = float(np.sin(2 * np.pi * (first_day + day) / 365))
        simulated.ambient_c = 20 + 8 * season
        batches += one_day(simulated, surplus_c(season, rng), (day + 1) * DAY_S)
    simulated.pack = PACK  # the truth is the capacity between the pack's own limits, not the charger's

    samples = Samples.join(batches)
    logged = np.ones(len(samples), dtype=bool)
    for off_s in rng.uniform(0, days * DAY_S, days // DAYS_AN_OUTAGE):
        logged &= (samples.time_s < off_s) | (samples.time_s > off_s + 3600 * rng.uniform(*OUTAGE_HOURS))
    return Samples.from_table(samples.table[logged]), simulated


def outcome(sensor: Sensor, seed: int) -> tuple[list[float], Counter[str]]:
    """The tracker's score, the RMSE of single offers and the points lost; and the offers of each source."""
    samples, simulated = life(sensor, seed)
    estimates = analyze([samples], PACK)
    times_s = DAY_S * np.arange(FIRST_SCORED_DAY, DAYS, dtype=float)
    true_soh = np.array([simulated.soh_at(time_s) for time_s in times_s])
    offered = scoring.offers(estimates, "anchors", times_s - DAY_S, times_s) / PACK.rated_ah
    single, lost = 100 * scoring.rmse(offered - true_soh), 100 * (1 - simulated.soh)
    sources = Counter(source for each in estimates for source in each.sources)
    return [*scoring.score(estimates, times_s, true_soh), single, lost], sources


def main() -> None:
    print(
        f"Simulated. RMSE in points, daily from day {FIRST_SCORED_DAY}, of {SEEDS} packs for each sensor.\n"
    )
    markdown.head("Sensor", "Points lost", "Tracker", "Covers", "Single `anchors` offers")
    sources, errors = Counter[str](), []
    for number, (name, sensor) in enumerate(SENSORS.items()):
        packs = [outcome(sensor, SEEDS * number + seed) for seed in range(SEEDS)]
        rmse, covered, half_width, single, lost = np.transpose([figures for figures, _ in packs])
        sources = sum((offers for _, offers in packs), sources)
        errors.append(rmse)
        markdown.row(
            name,
            f"{lost.min():.0f} to {lost.max():.0f}",
            f"{rmse.mean():.2f} ({rmse.min():.2f} to {rmse.max():.2f})",
            f"{covered.mean():.0f} % at ±{half_width.mean():.1f}",
            f"{single.mean():.1f}",
        )
    offers = ", ".join(f"{count:,} from `{source}`" for source, count in sources.most_common())
    print(f"\nMean RMSE {np.mean(errors):.2f}. Offers: {offers}.")
