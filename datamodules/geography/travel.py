"""Zone-to-zone travel, estimated from the street map and past trips (Guo 2024, appendix A.4)."""

import numpy as np

from fleetcast.domain.city import IDLE_COUNTS, StreetMap, Travel
from fleetcast.domain.clock import HOUR
from fleetcast.domain.demand import Flows
from fleetcast.domain.geography import Zones

SAMPLED_TRIPS = 100_000
PRIOR_TRIPS = 5.0  # how many trips of the whole day's pattern are mixed into each period's
MOST_SHARES = 3_000_000  # with many zones, periods grow longer than an hour
RADII = 48


def estimate_travel(
    zones: Zones,
    streets: StreetMap,
    flows: Flows | None,
    interval: float,
    speed_kmh: float,
    max_pickup_time: float,
) -> Travel:
    """Without `flows`, trips are taken to end where they start."""
    pace = HOUR / speed_kmh  # seconds a km
    centres = _centres(zones, streets)
    distance = streets.distance[np.ix_(centres, centres)].astype(float)
    stay_occupied, become_vacant = np.zeros_like(distance), np.eye(len(zones))
    destinations = None
    if flows is not None and flows.trips.sum() > 0:
        stay_occupied, become_vacant = _transitions(streets, flows, interval / pace)
        destinations = _destinations(flows, len(zones))
    curve = _pickup_km(streets, max_pickup_time / pace)
    return Travel(
        interval,
        distance,
        distance * pace,
        stay_occupied,
        become_vacant,
        destinations,
        IDLE_COUNTS,
        curve,
        max_pickup_time,
    )


def _centres(zones: Zones, streets: StreetMap) -> np.ndarray:
    """Each zone's node nearest to its centre."""
    east = (streets.lon - zones.lon[streets.zone]) * np.cos(np.radians(streets.lat))
    offset = np.hypot(east, streets.lat - zones.lat[streets.zone])
    return np.lexsort((offset, streets.zone))[streets.bounds[:-1]]


def _destinations(flows: Flows, zones: int) -> np.ndarray:
    """[period, from, to] shares. An origin without trips sends them where the city does."""
    periods = next((count for count in (24, 12, 6, 3) if count * zones**2 <= MOST_SHARES), 1)
    trips = np.zeros((periods, zones, zones), dtype=np.float32)
    period = flows.hour.astype(np.int64) * periods // 24
    np.add.at(trips, (period, flows.origin, flows.destination), flows.trips)
    all_day = trips.sum(0)
    all_day[all_day.sum(1) == 0] = all_day.sum(0)
    trips += PRIOR_TRIPS * all_day / all_day.sum(1, keepdims=True)
    return trips / trips.sum(2, keepdims=True)


def _transitions(streets: StreetMap, flows: Flows, step_km: float) -> tuple[np.ndarray, np.ndarray]:
    """P and Q: follow sampled trips from one decision to the next, and count where they get to."""
    random, zones = np.random.default_rng(0), len(streets.bounds) - 1
    chance = flows.trips / flows.trips.sum(dtype=float)
    rows = random.choice(len(chance), SAMPLED_TRIPS, p=chance / chance.sum())
    start = streets.random_nodes(flows.origin[rows].astype(np.int64), random)
    end = streets.random_nodes(flows.destination[rows].astype(np.int64), random)
    length = streets.distance[start, end]
    driven = random.uniform(0, step_km, len(rows))  # by the trip's first decision

    counts = np.zeros((2, zones, zones))  # still occupied, then vacant
    busy = np.flatnonzero(np.isfinite(length) & (driven < length))
    here = streets.zone_on_the_way(start[busy], end[busy], driven[busy] / length[busy])
    while len(busy):
        driven += step_km
        done = np.minimum(driven[busy] / length[busy], 1)
        there = streets.zone_on_the_way(start[busy], end[busy], done)
        np.add.at(counts, ((done == 1).astype(int), here, there), 1)
        busy, here = busy[done < 1], there[done < 1]
    unseen = np.flatnonzero(counts.sum((0, 2)) == 0)
    counts[1, unseen, unseen] = 1
    stay_occupied, become_vacant = counts / counts.sum((0, 2))[:, None]
    return stay_occupied, become_vacant


def _pickup_km(streets: StreetMap, reach_km: float) -> np.ndarray:
    """[zone, level]: the expected way from the nearest idle vehicle to a request, up to `reach_km`.

    Idle vehicles form a Poisson process, with a mean of IDLE_COUNTS in the zone and of one in
    each other zone. None is within r with chance exp(-mean number within r), and the expected
    distance is that chance's integral over r. So the curve is convex.
    """
    zones, ring = len(streets.bounds) - 1, reach_km / RADII
    curve = np.empty((zones, len(IDLE_COUNTS)))
    for zone in range(zones):
        nodes = streets.nodes_of(zone)
        rings = np.minimum(streets.distance[:, nodes] / ring + 0.5, RADII).astype(np.int64)
        cell = np.arange(rings.shape[1]) * (RADII + 1) + rings  # [vehicle's node, request's node]
        own, everyone = (
            np.bincount(
                cell[among].ravel(),
                np.repeat(streets.popularity[among], cell.shape[1]),
                cell.shape[1] * (RADII + 1),
            )
            .reshape(-1, RADII + 1)[:, :RADII]
            .cumsum(1)
            for among in (nodes, slice(None))
        )
        none_within = np.exp(-IDLE_COUNTS[:, None, None] * own - (everyone - own))
        curve[zone] = ring * none_within.sum(2) @ streets.popularity[nodes]
    return curve
