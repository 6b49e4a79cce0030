"""Recorded trips on the street map, without those whose duration cannot be right."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.domain.clock import HOUR
from fleetcast.domain.demand import Trips
from fleetcast.domain.speeds import CLOSE_KM, RideTimes, slots_of
from fleetcast.domain.trip_ends import likely_ends, located

SHORTEST_S, LONGEST_S = 60, 2 * HOUR
SLOWEST_KMH, FASTEST_KMH = 1, 100  # over the shortest path


@dataclass(frozen=True)
class TimedRides:
    """Every array is [ride]."""

    start: np.ndarray  # Unix seconds
    slot: np.ndarray
    seconds: np.ndarray
    origin: np.ndarray  # nodes
    destination: np.ndarray
    km: np.ndarray  # of the shortest path
    straight_km: np.ndarray
    meter_km: np.ndarray  # NaN if unknown

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: np.ndarray) -> "TimedRides":
        return TimedRides(*(getattr(self, field.name)[rows] for field in fields(self)))

    def ended_by(self, instant: int) -> "TimedRides":
        return self.take(self.start + self.seconds <= instant)

    def summed(self) -> RideTimes:
        return RideTimes.of(self.slot, self.straight_km, self.seconds)


class Screened(NamedTuple):
    usable: TimedRides
    left_out: dict[str, int]  # how many, by reason
    close: TimedRides  # those whose only fault is that their ends are close


def screened(trips: Trips, streets: StreetMap, timezone: str) -> Screened:
    unknown = np.full(len(trips), np.nan)
    seconds, meter = (unknown if values is None else values for values in (trips.seconds, trips.km))
    origin, destination = ends = likely_ends(trips, streets, np.random.default_rng(0), typical=True)
    km = streets.distance[origin, destination].astype(float)
    kmh = km * HOUR / seconds.clip(1)
    faults = {
        "no_duration": np.isnan(seconds),
        "ends_before_it_starts": seconds < 0,
        "under_a_minute": seconds < SHORTEST_S,
        "over_two_hours": seconds > LONGEST_S,
        "off_the_roads": off_the_roads(trips, streets, ends),
        "no_route": np.isinf(km),
        "ends_too_close": km < CLOSE_KM,
        "too_slow": kmh < SLOWEST_KMH,
        "too_fast": kmh > FASTEST_KMH,
    }
    first = np.argmax([*faults.values(), np.ones(len(trips), bool)], axis=0)
    counts = np.bincount(first, minlength=len(faults)).tolist()
    slot, straight = slots_of(trips.started, timezone), streets.straight_km(origin, destination)
    rides = TimedRides(trips.started, slot, seconds, origin, destination, km, straight, meter)
    left_out = {why: count for why, count in zip(faults, counts, strict=False) if count}
    close = rides.take(first == [*faults].index("ends_too_close"))
    return Screened(rides.take(first == len(faults)), left_out, close)


def off_the_roads(trips: Trips, streets: StreetMap, ends: np.ndarray) -> np.ndarray:
    """[trip] whether an end is far from its node: by its coordinates, or else by its zone."""
    if streets.remote is None:
        return np.zeros(len(trips), bool)
    off = streets.remote[ends]
    sides = (trips.origin_point, trips.destination_point)
    for far, points, known, nodes in zip(off, sides, located(trips), ends, strict=True):
        if points is not None:
            away = np.hypot(*(streets.on_plane(points[known]) - streets.points[nodes[known]]).T)
            far[known] = away > streets.reach_km
    return off.any(0)


def by_reason(left_out: dict[str, int]) -> str:
    return ", ".join(f"{why} {count:,}" for why, count in left_out.items())
