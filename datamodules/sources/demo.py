"""A seeded synthetic city, so that everything runs without a download.

Hexagonal zones surround a centre of jobs and nightlife. People ride in each morning and out each
evening. The eastern edge is poorer and orders fewer rides. Demand drifts city-wide and by zone,
and now and then a zone bursts, so the recent past tells more than the calendar alone.
Traffic slows in the rush hours, and most in the centre.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import shapely

from fleetcast.datamodules.demand.pairs import pair_label
from fleetcast.datamodules.size_limits import check_series, check_zones
from fleetcast.domain.bounds import Count, Positive, PositiveCount
from fleetcast.domain.clock import DAY, HOUR, Calendar, midnight
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.demand import DemandSeries, Flows, Trips
from fleetcast.domain.geography import EARTH_RADIUS_KM, Demographics, Zones

FIRST_DAY = date(2024, 4, 1)  # a Monday
CENTRE = np.array([-70.0, 38.0])  # lon, lat: open sea, so that nobody takes it for a real place
KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM) * np.array([np.cos(np.radians(CENTRE[1])), 1.0])
_ANGLES = np.radians(30 + 60 * np.arange(6))
CORNERS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1) / np.sqrt(3)  # km; 1 km across
TRIP_SCALE_KM = 2.5
YEARS = 5
FREE_KMH, DETOUR, STOP_SECONDS = 32.0, 1.3, 30.0
MOST_DRAWN = 100_000  # of a day's trips, for a sample or totals: a larger day is thinned first
NOTE = "The demo city is synthetic: its figures say nothing about any real place."

_TREES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Oak", "Rowan", "Willow")
_PLACES = ("Cross", "Quay", "Market", "Park", "Hill", "Fields", "End")


def demo_city(
    zone_count: PositiveCount = 24,
    days: PositiveCount = 28,
    daily_trips: Positive = 20_000,
    seed: Count = 0,
    interval: PositiveCount = 300,
    timezone: str = "America/New_York",
    dropoffs: bool = True,
) -> Dataset:
    """Counts are drawn at once; the trips behind them, and so the drop-offs, when asked for."""
    check_zones(zone_count, "data.zone_count")
    check_series(days * DAY // interval, zone_count, "data.days")
    rng = np.random.default_rng(seed)
    land = _Land.draw(zone_count, rng)
    start, end = (midnight(FIRST_DAY + timedelta(days=n), timezone) for n in (0, days))
    times = np.arange(start, end, interval)
    counts = _draw_counts(land, Calendar.at(times, timezone), daily_trips, interval, rng)
    zones = land.zones()
    demand = DemandSeries(zones.ids, start, interval, timezone, counts, np.ones(len(times), bool))
    riders = _Riders(land, demand, seed)
    total = int(counts.sum(dtype=np.float64))
    return Dataset(
        name="the synthetic demo city",
        demand=replace(demand, dropoffs=riders.dropoffs) if dropoffs else demand,
        zones=zones,
        trips=riders.trips,
        flows=riders.flows,
        demographics=land.demographics(rng),
        synthetic=True,
        summary={"rows_read": total, "rows_used": total, "dropped": {}},
        notes=(NOTE,),
        timed=True,
    )


def by_pair(city: Dataset) -> Dataset:
    """The demo city with one series for each origin and destination."""
    assert city.trips is not None
    demand, ids = city.demand, city.demand.zones
    check_series(len(demand), len(ids) ** 2, "data.series=pairs")
    trips = city.trips(demand.start, demand.end)
    counts = np.zeros((len(demand), len(ids) ** 2), np.float32)
    bins = (trips.time - demand.start) // demand.interval
    np.add.at(counts, (bins, trips.origin * len(ids) + trips.destination), 1)
    labels = tuple(pair_label(origin, destination) for origin in ids for destination in ids)
    demand = replace(demand, zones=labels, counts=counts, dropoffs=None)
    return replace(
        city,
        demand=demand,
        zones=None,
        trips=None,
        flows=None,
        timed=False,
        demographics=None,
        pair_zones=city.zones,
    )


@dataclass(frozen=True)
class _Land:
    """Who lives and works where."""

    centres: np.ndarray  # [zone, 2] km east and north, nearest to the middle first
    deprivation: np.ndarray  # [zone] 0 to 1
    uses: np.ndarray  # [use, zone] shares of the city's homes, jobs and nightlife

    @classmethod
    def draw(cls, count: int, rng: np.random.Generator) -> "_Land":
        from scipy.special import expit  # here, so that reading files starts sooner

        reach = int(np.sqrt(count)) + 2
        column, row = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
        grid = np.stack([column + row % 2 / 2, row * np.sqrt(3) / 2], axis=1)
        remoteness = np.hypot((grid[:, 0] - 0.2) / 1.3, grid[:, 1] - 0.1)
        centres = grid[np.argsort(remoteness, kind="stable")[:count]]
        place = centres / max(np.abs(centres).max(), 1.0)

        def around(east: float, north: float, width: float) -> np.ndarray:
            return np.exp(-((place - [east, north]) ** 2).sum(1) / (2 * width**2))

        deprivation = expit(7 * (place[:, 0] - 0.45) + rng.normal(0, 0.4, count))
        homes = (1.1 - around(-0.1, 0, 0.3)) * (1 - 0.6 * deprivation)
        uses = np.stack([homes, 0.04 + around(-0.1, 0, 0.25), 0.03 + around(-0.3, -0.4, 0.22)])
        uses *= rng.lognormal(0, 0.25, uses.shape)
        return cls(centres, deprivation, uses / uses.sum(1, keepdims=True))

    @cached_property
    def ladder(self) -> np.ndarray:
        """The chances of [use, from, to], summed up in one row. Each origin adds exactly 1."""
        km = np.linalg.norm(self.centres[:, None] - self.centres, axis=2)
        pull = self.uses[:, None] * np.where(km > 0, np.exp(-km / TRIP_SCALE_KM), 0.3)
        return (pull / pull.sum(2, keepdims=True)).cumsum()

    def zones(self) -> Zones:
        count = len(self.centres)
        names = []
        for zone in range(count):
            lap = zone // (len(_TREES) * len(_PLACES))
            name = f"{_TREES[zone % len(_TREES)]} {_PLACES[zone % len(_PLACES)]}"
            names.append(f"{name} {lap + 1}" if lap else name)
        lon, lat = _degrees(self.centres).T
        shapes = shapely.polygons(_degrees(self.centres[:, None] + CORNERS))
        return Zones(tuple(str(zone + 1) for zone in range(count)), tuple(names), lon, lat, shapes)

    def demographics(self, rng: np.random.Generator) -> Demographics:
        count = len(self.centres)
        level = [0.07, 0.2] + self.deprivation[:, None] * [0.3, 0.55]  # [zone, variable]
        level += rng.normal(0, [0.015, 0.06], (count, 2))
        drift = rng.normal(0, 0.006, (count, YEARS, 2)).cumsum(1)
        return Demographics(("poverty", "minority"), (level[:, None] + drift).clip(0.01, 0.99))


def _degrees(km: np.ndarray) -> np.ndarray:
    return CENTRE + km / KM_PER_DEGREE


def _purposes(hour: np.ndarray, weekend: np.ndarray) -> np.ndarray:
    """How many ride [time, from use, to use], up to a factor; uses are home, job and nightlife."""

    def peak(at: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - at + 12) % 24 - 12) ** 2) / (2 * width**2))

    work, play = np.where(weekend, 0.2, 1.0), np.where(weekend, 1.7, 1.0)
    errands = 0.03 + 0.22 * peak(14, 4)
    rows = [
        [errands * play, 1.5 * work * peak(8.2, 1.1) + errands / 2, 0.4 * play * peak(20, 1.6)],
        [1.3 * work * peak(17.7, 1.4) + errands / 2, errands * work, 0.2 * work * peak(19, 1.2)],
        [0.45 * play * peak(23.3, 1.6), 0 * hour, 0.1 * play * peak(22, 2)],
    ]
    return np.moveaxis(np.array(rows), -1, 0)


def _draw_counts(
    land: _Land, calendar: Calendar, daily_trips: float, interval: int, rng: np.random.Generator
) -> np.ndarray:
    from scipy.signal import lfilter  # slow to import, and only this city needs it

    bins, zones = len(calendar.second), len(land.centres)
    weekday_mean = _purposes(np.arange(0, 24, 0.25), np.array(False)).sum((1, 2)).mean()
    leaving = _purposes((calendar.second + interval / 2) / HOUR, calendar.weekday >= 5).sum(2)
    leaving *= daily_trips * interval / DAY / weekday_mean  # [time, use]

    def fading(shocks: np.ndarray, seconds: float) -> np.ndarray:
        return lfilter([1.0], [1.0, -np.exp(-interval / seconds)], shocks)

    def drift(spread: float, seconds: float) -> np.ndarray:
        step = spread * np.sqrt(1 - np.exp(-2 * interval / seconds))
        return np.exp(fading(rng.normal(0, step, bins), seconds) - spread**2 / 2)

    city_wide = drift(0.12, 5 * HOUR)
    counts = np.empty((bins, zones), np.float32)
    for zone in range(zones):
        bursts = (rng.random(bins) < 0.5 * interval / DAY) * rng.gamma(4, 0.5, bins)
        rate = leaving @ land.uses[:, zone] * city_wide * drift(0.22, 1.5 * HOUR)
        counts[:, zone] = rng.poisson(rate * (1 + fading(bursts, 0.5 * HOUR)) / 1.02)
    return counts


@dataclass(frozen=True)
class _Riders:
    """The trips behind the counts. Each day has its own seed, so any period reads the same."""

    land: _Land
    demand: DemandSeries
    seed: int

    def trips(self, start: int, end: int, share: float = 1.0) -> Trips:
        days = [self._timed_day(day, share) for day in self._days(start, end) or range(1)]
        columns = [np.concatenate(column) for column in zip(*days, strict=True)]
        wanted = (columns[0] >= start) & (columns[0] < end)
        return Trips(*(column[wanted] for column in columns))

    def flows(self, before: int) -> Flows:
        zones = len(self.land.centres)
        totals = np.zeros((24, zones, zones), np.float32)
        for day in self._days(self.demand.start, before):
            drawn = self._drawn_share(day)
            time, origin, destination, _, _ = self._day(day, drawn)
            known = time < before
            hour = Calendar.at(time[known], self.demand.timezone).hour
            np.add.at(totals, (hour, origin[known], destination[known]), np.float32(1 / drawn))
        hour, origin, destination = np.nonzero(totals)
        return Flows(hour, origin, destination, totals[hour, origin, destination])

    def dropoffs(self) -> np.ndarray:
        """[time, zone] where and when these trips end."""
        demand = self.demand
        ends = np.zeros_like(demand.counts)
        for day in self._days(demand.start, demand.end):
            drawn = self._drawn_share(day)
            time, _, destination, _, _, seconds = self._timed_day(day, drawn)
            bins = (time + seconds.astype(np.int64) - demand.start) // demand.interval
            inside = bins < len(demand)
            np.add.at(ends, (bins[inside], destination[inside]), np.float32(1 / drawn))
        return ends

    def _days(self, start: int, end: int) -> range:
        first, last = max(start, self.demand.start), min(end, self.demand.end) - 1
        return range((first - self.demand.start) // DAY, (last - self.demand.start) // DAY + 1)

    def _timed_day(self, day: int, share: float) -> list[np.ndarray]:
        """A `share` of the day's trips, with the seconds that each took."""
        drawn = max(share, self._drawn_share(day))
        time, _, _, start, end = columns = self._day(day, drawn)
        rng = np.random.default_rng([self.seed, day, 1])
        riding = self._purposes_at(time).sum((1, 2))
        middle = ((start + end) / 2 - CENTRE) * KM_PER_DEGREE
        central = np.exp(-(middle**2).sum(1) / len(self.land.centres) * 6)
        pace = HOUR / FREE_KMH * (1 + riding * (0.3 + 0.3 * central))
        km = DETOUR * np.linalg.norm((end - start) * KM_PER_DEGREE, axis=1)
        seconds = ((STOP_SECONDS + km * pace) * rng.lognormal(0, 0.15, len(time))).round()
        kept = rng.random(len(time)) < share / drawn
        return [column[kept] for column in (*columns, seconds)]

    def _counts(self, day: int) -> np.ndarray:
        per_day = DAY // self.demand.interval
        return self.demand.counts[day * per_day : (day + 1) * per_day].astype(np.int64)

    def _drawn_share(self, day: int) -> float:
        return min(MOST_DRAWN / max(int(self._counts(day).sum()), 1), 1)

    def _purposes_at(self, time: np.ndarray) -> np.ndarray:
        seconds, of_trip = np.unique(time, return_inverse=True)
        calendar = Calendar.at(seconds, self.demand.timezone)
        return _purposes(calendar.second / HOUR, calendar.weekday >= 5)[of_trip]

    def _day(self, day: int, share: float) -> tuple[np.ndarray, ...]:
        """Times, origins, destinations and both ends' points, in time order."""
        rng = np.random.default_rng([self.seed, day])
        demand, per_day = self.demand, DAY // self.demand.interval
        counts = self._counts(day) if share == 1 else rng.binomial(self._counts(day), share)
        bins, origin = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
        time = demand.time_of(day * per_day + bins) + rng.integers(0, demand.interval, len(bins))
        order = np.argsort(time, kind="stable")
        time, origin = time[order], origin[order]
        destination = self._destinations(time, origin, rng)
        return time, origin, destination, self._points(origin, rng), self._points(destination, rng)

    def _destinations(
        self, time: np.ndarray, origin: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw what each rider is heading for, then a zone that has it, nearer ones more often."""
        centres, uses = self.land.centres, self.land.uses
        purposes = self._purposes_at(time)
        heading = np.einsum("ut,tuv->tv", uses[:, origin], purposes).cumsum(1)  # [trip, use]
        use = (heading < rng.random((len(time), 1)) * heading[:, -1:]).sum(1)

        ladder = self.land.ladder
        row = use * len(centres) + origin
        drawn = np.searchsorted(ladder, row + rng.random(len(time))) - row * len(centres)
        return drawn.clip(0, len(centres) - 1)

    def _points(self, zone: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Uniform in each hexagon, which is three rhombi."""
        rhombus = 2 * rng.integers(0, 3, len(zone))
        along, across = 0.999 * rng.random((2, len(zone), 1))
        offset = along * CORNERS[rhombus] + across * CORNERS[(rhombus + 2) % 6]
        return _degrees(self.land.centres[zone] + offset)
