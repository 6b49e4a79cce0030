"""Candidate shuttle loops, and the time that each saves over walking (Peled et al., eq. 14)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np

from fleetcast.domain.bounds import NonNegative, Positive
from fleetcast.domain.checks import Checked
from fleetcast.domain.clock import HOUR
from fleetcast.domain.geography import Zones, to_plane
from fleetcast.domain.speeds import HasSpeeds

Loop = tuple[int, ...]  # stop positions, the lowest first; the bus returns to it
BEAM = 20  # loops of each size that a search grows further


@dataclass(frozen=True)
class Speeds(Checked):
    walk_kmh: Positive = 4.8  # along a grid of streets: the Manhattan distance
    bus_kmh: Positive = 22.0
    detour: Positive = 1.3  # a bus's way over the straight line
    dwell: NonNegative = 20.0  # seconds at a stop
    fitted: str | Path | HasSpeeds | None = None  # times that take the place of `bus_kmh`


@dataclass(frozen=True)
class StopNetwork:
    """Where riders go, and how long it takes on foot and by bus, in seconds."""

    origin: np.ndarray  # [pair] zone positions
    destination: np.ndarray
    walk: np.ndarray  # [pair] all the way
    access: np.ndarray  # [zone, stop] on foot
    drive: np.ndarray  # [stop, stop] with one dwell

    @classmethod
    def between(
        cls, zones: Zones, stops: Zones, origin: np.ndarray, destination: np.ndarray, speeds: Speeds
    ) -> "StopNetwork":
        at_zone, at_stop = (to_plane(p.lon, p.lat, float(zones.lat.mean())) for p in (zones, stops))
        walk_km = np.abs(at_zone[origin] - at_zone[destination]).sum(1)
        access_km = np.abs(at_zone[:, None] - at_stop).sum(2)
        drive_km = speeds.detour * np.linalg.norm(at_stop[:, None] - at_stop, axis=2)
        pace = HOUR / speeds.walk_kmh
        drive = drive_km / speeds.bus_kmh * HOUR + speeds.dwell
        return cls(origin, destination, walk_km * pace, access_km * pace, drive)

    def legs(self, loop: Loop) -> np.ndarray:
        return self.drive[loop, loop[1:] + loop[:1]]

    def savings(self, loop: Loop) -> np.ndarray:
        """[pair]: the walk less the best trip by this loop, before any waiting."""
        legs = self.legs(loop)
        reached = np.cumsum(legs) - legs
        ride = (reached - reached[:, None]) % legs.sum()  # [from, to]
        np.fill_diagonal(ride, np.inf)
        access = self.access[:, loop]
        to_stop = (access[:, :, None] + ride).min(1)  # [zone, stop at which to alight]
        return self.walk - (to_stop[self.origin] + access[self.destination]).min(1)


def count_loops(stops: int, max_stops: int) -> int:
    return sum(math.perm(stops, size) // size for size in range(2, min(stops, max_stops) + 1))


def all_loops(stops: int, max_stops: int) -> list[Loop]:
    return [
        (first, *order)
        for size in range(2, min(stops, max_stops) + 1)
        for first, *others in combinations(range(stops), size)
        for order in permutations(others)
    ]


def promising_loops(
    network: StopNetwork,
    demand: np.ndarray,
    *,
    most: int,
    max_stops: int,
    routes: int,
    wait_share: float,
    required: Sequence[int] = (),
) -> list[Loop]:
    """At most `most` loops, grown stop by stop in beam searches on the usual [pair] demand.

    `wait_share` is the wait, as a share of the loop's time, with the whole fleet on one loop.
    After the first, each search values only what the last winners leave unsaved, so that
    candidates complement one another.
    """
    winners: list[Loop] = []
    places: dict[Loop, int] = {}  # the best that a loop had among those of its size
    for _ in range(2 * routes - 1):
        others = winners[max(len(winners) - routes + 1, 0) :]
        merit = _merit(network, demand, others, wait_share * (len(others) + 1), required)
        ranking: list[Loop] = []
        leaders = []
        for _ in range(min(len(network.drive), max_stops) - 1):
            ranking = sorted(_grown(ranking[:BEAM], len(network.drive)), key=merit, reverse=True)
            places |= {loop: min(at, places.get(loop, at)) for at, loop in enumerate(ranking)}
            leaders.append(ranking[0])
        winners.append(max(leaders, key=merit))
    return sorted(places, key=places.__getitem__)[:most]


def _merit(
    network: StopNetwork,
    demand: np.ndarray,
    others: Sequence[Loop],
    wait_share: float,
    required: Sequence[int],
) -> Callable[[Loop], tuple[int, float, float]]:
    def gains(loop: Loop) -> np.ndarray:
        return network.savings(loop) - wait_share * network.legs(loop).sum()

    saved = np.max([np.zeros(len(demand)), *map(gains, others)], axis=0)
    missing = set(required).difference(*others)

    def merit(loop: Loop) -> tuple[int, float, float]:
        worth = demand @ (gains(loop) - saved).clip(0)
        return len(missing.intersection(loop)), worth, -network.legs(loop).sum()

    return merit


def _grown(loops: Sequence[Loop], stops: int) -> list[Loop]:
    """Each loop with one more stop in any place; from no loops, all those of two stops."""
    grown = set() if loops else set(all_loops(stops, 2))
    for loop in loops:
        for stop, place in product(set(range(stops)).difference(loop), range(len(loop))):
            longer = (*loop[:place], stop, *loop[place:])
            first = longer.index(min(longer))
            grown.add(longer[first:] + longer[:first])
    return sorted(grown)
