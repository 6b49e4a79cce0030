"""The `sim` keys, and the days and fleet that they choose."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from fleetcast.datamodules.readers.frames import as_polars
from fleetcast.datamodules.sources.files import One
from fleetcast.domain.bounds import Count, NonNegative, Positive, PositiveCount, Share
from fleetcast.domain.checks import build
from fleetcast.domain.city import City
from fleetcast.domain.clock import HOUR, time_of_day
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.sim.day import Day
from fleetcast.sim.simulator import Rules
from fleetcast.workflows.policies import MANY_ZONES
from fleetcast.workflows.simulation.services import ServiceSettings
from fleetcast.workflows.speeds.given import SpeedsLike

MOST_VEHICLES = 200_000
MOST_REQUESTS = 20_000_000  # in a day
SPARE_FLEET = 1.15
SWEPT_FLEETS = (0.6, 0.8, 1.0, 1.3, 1.7, 2.2)  # of the default size, when a target needs a sweep
POOLED_FLEETS = (0.3, 0.45)  # swept as well where rides are shared


@dataclass(frozen=True)
class SimSettings(ServiceSettings):
    day: date | list[date] | None = None
    days: PositiveCount = 1
    start: str = "00:00"
    end: str = "24:00"
    fleet: Count | list[Count] | None = None
    seeds: PositiveCount | None = None
    first_seed: Count = 0
    target_wait: Positive | None = None
    target_unserved: Share = 0.01
    interval: PositiveCount = 300
    match_interval: PositiveCount = Rules.match_interval
    max_wait: NonNegative = Rules.max_wait
    max_pickup_time: Positive = 300.0
    speed_kmh: Positive | None = None
    detour: Positive = 1.3
    workers: int = -1
    speeds: SpeedsLike | None = None
    shifts: One = None
    boarding_time: NonNegative = Rules.boarding_time
    fairness_levels: list[Share] | None = None
    forecast_worth: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if time_of_day(self.start, "sim.start") >= time_of_day(self.end, "sim.end"):
            raise InputError(f"sim.start={self.start} is not before sim.end={self.end}")
        if self.workers == 0 or [] in (self.day, self.fleet):
            raise InputError("sim.workers cannot be 0, nor sim.day or sim.fleet an empty list")
        if np.max(self.fleet or 0) > MOST_VEHICLES:
            raise InputError(f"sim.fleet is above the limit of {MOST_VEHICLES:,} vehicles")

    @property
    def one_speed(self) -> float:
        """In km/h, for a city without fitted speeds."""
        return self.speed_kmh or Rules.speed_kmh

    def seeds_for(self, zones: int) -> range:
        count = self.seeds or (3 if zones <= MANY_ZONES else 1)
        return range(self.first_seed, self.first_seed + count)

    def span(self, day: date, timezone: str) -> tuple[int, int]:
        """The instants of `start` and `end` on that day's wall clock."""
        midnight = datetime.combine(day, time(), ZoneInfo(timezone))
        start, end = (timedelta(seconds=time_of_day(at, "sim")) for at in (self.start, self.end))
        return int((midnight + start).timestamp()), int((midnight + end).timestamp())


def choose_dates(demand: DemandSeries, sim: SimSettings, first: int, last: int) -> list[date]:
    """The days to simulate, which must have records in the bins from `first` up to `last`."""
    recorded = np.unique(demand.calendar.day[first:last][demand.observed[first:last]]).tolist()
    if not recorded:
        raise InputError("there is no day to simulate", mend="Give more data, or set sim.day.")
    if sim.day is None:
        start, end = demand.time_of(np.array([first, last]))
        spans = {day: sim.span(day, demand.timezone) for day in recorded}
        whole = [day for day in recorded if start <= spans[day][0] and spans[day][1] <= end]
        return (whole or recorded)[: sim.days]
    named = sorted(set(sim.day)) if isinstance(sim.day, list) else [sim.day]
    for day in named:
        if day not in recorded:
            raise InputError(
                f"sim.day={day} has no records that can be simulated",
                mend=f"Choose a recorded day from {recorded[0]} to {recorded[-1]}.",
            )
    return named if len(named) > 1 else recorded[recorded.index(named[0]) :][: sim.days]


def day_of(dataset: Dataset, sim: SimSettings, day: date, part: np.ndarray) -> Day:
    """That day between the two instants of `part`, with its trips if they have destinations."""
    demand = dataset.demand
    start, end = sim.span(day, demand.timezone)
    start, end = max(start, int(part[0])), min(end, int(part[1]))
    if start >= end:
        raise InputError(f"{day} has no records from sim.start={sim.start} to sim.end={sim.end}")
    if demand.counts[demand.bin_of(start) : demand.bin_of(end - 1) + 1].sum() > MOST_REQUESTS:
        raise InputError(f"{day} has more than the limit of {MOST_REQUESTS:,} simulated requests")
    trips = dataset.trips(start, end) if dataset.trips else None
    return Day(day, start, end, trips if trips is not None and len(trips) else demand)


def least_fleet(dataset: Dataset) -> int:
    """One for each zone: thin demand still needs a vehicle in reach."""
    return len(dataset.demand.zones) - len(dataset.unplaced)


def choose_fleets(
    sim: SimSettings, city: City, profile: SeasonalProfile, day: Day, least: int
) -> list[int]:
    """The sizes asked for, or one that covers the usual demand of the day's busiest hour."""
    if sim.fleet is not None:
        return sorted(set(sim.fleet)) if isinstance(sim.fleet, list) else [sim.fleet]
    travel, speeds = city.travel, city.speeds
    assert travel.destinations is not None and travel.pickup_km is not None
    pickup = travel.pickup_km[:, 1] * HOUR / (speeds.usual_kmh if speeds else sim.one_speed)
    stops = sim.match_interval + 2 * sim.boarding_time + (speeds.fixed_s if speeds else 0)
    hours, shares = range(day.start, day.end, HOUR), travel.destinations.mean(0)
    seconds = (np.nan_to_num(city.travel_at(hour).travel_time, posinf=0) for hour in hours)
    busy_for = np.array([(shares * each).sum(1) for each in seconds]) + pickup + stops
    bins = np.arange(day.start, day.end, profile.interval)
    usual = profile.forecast(bins, 1).mean[:, 0] * busy_for[(bins - day.start) // HOUR]
    width = max(min(HOUR // profile.interval, len(usual)), 1)
    busy = np.convolve(usual.sum(1) / profile.interval, np.ones(width) / width, "valid").max()
    factors: tuple[float, ...] = (1.0,)
    if sim.target_wait:
        factors = (*POOLED_FLEETS, *SWEPT_FLEETS) if sim.shares else SWEPT_FLEETS
    size = max(SPARE_FLEET * busy, least)
    return sorted({max(rounded_fleet(factor * size), 2) for factor in factors})


def rounded_fleet(size: float) -> int:
    return int(float(f"{size:.2g}"))


def sim_settings(keys: SimSettings | Mapping[str, Any] | None) -> SimSettings:
    return (
        keys if isinstance(keys, SimSettings) else build(SimSettings, as_polars(keys or {}), "sim")
    )
