"""Zone-to-zone travel, estimated from the street map and past trips (Guo 2024, appendix A.4)."""

from dataclasses import replace

import numpy as np

from fleetcast.domain.city import IDLE_COUNTS, StreetMap, Travel, WeeklyTravel
from fleetcast.domain.clock import HOUR
from fleetcast.domain.demand import Flows
from fleetcast.domain.geography import Zones
from fleetcast.domain.speeds import PART, PART_NAMES, SLOT_HOUR, SLOTS, FittedSpeeds
from fleetcast.domain.travel_times import FittedTimes

SAMPLED_TRIPS = 100_000
PRIOR_TRIPS = 5.0  # how many trips of the whole day's pattern are mixed into each period's
MOST_SHARES = 3_000_000  # with many zones, periods grow longer than an hour
RADII = 48
SAMPLED_IN_PART = 20_000
FACTOR_STEP = 0.1  # times that differ by less count as the same, so a policy keeps its program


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
    step_km = np.broadcast_to(interval / pace, distance.shape)
    stay_occupied, become_vacant = _transitions(streets, flows, step_km, SAMPLED_TRIPS)
    destinations = _destinations(flows, len(zones)) if flows and flows.trips.any() else None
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


def weekly_travel(
    zones: Zones, streets: StreetMap, flows: Flows | None, interval: float, speeds: FittedSpeeds
) -> WeeklyTravel:
    """Times between the zones' centres by part of the week, and the P and Q that they give."""
    centres = streets.only(_centres(zones, streets))
    times, linked = FittedTimes(centres, speeds), np.isfinite(centres.distance)
    part = PART if len(PART_NAMES) * len(zones) ** 2 <= MOST_SHARES else np.zeros(SLOTS, int)
    seconds, level = np.zeros((part.max() + 1, *linked.shape)), np.zeros(SLOTS)
    for period in np.unique(speeds.period):
        slots = np.flatnonzero(speeds.period == period)
        cost = np.where(linked, times.in_slot(slots[0]).cost, 0)
        np.fill_diagonal(cost, 0)
        level[slots] = speeds.factor[slots] * max(cost.mean(), 1e-9)
        for each in np.unique(part[slots]):
            seconds[each] += cost * (speeds.factor[slots] @ (part[slots] == each))
    seconds /= np.bincount(part)[:, None, None]
    factor = level / (np.bincount(part, level) / np.bincount(part))[part]

    transitions = []
    for each, took in enumerate(seconds):
        kmh = np.full(linked.shape, speeds.usual_kmh)
        np.divide(HOUR * centres.distance, took, out=kmh, where=(took > 0) & (centres.distance > 0))
        then = _in_hours(flows, SLOT_HOUR[part == each]) if flows else None
        transitions.append(_transitions(streets, then, kmh * interval / HOUR, SAMPLED_IN_PART))
    return WeeklyTravel(
        part,
        np.exp(np.round(np.log(factor) / FACTOR_STEP) * FACTOR_STEP),
        np.where(linked, seconds, np.inf).astype(np.float32),
        *np.stack(transitions, 1, dtype=np.float32),
    )


def _in_hours(flows: Flows, hours: np.ndarray) -> Flows:
    """Mostly the trips of these hours. Others keep some weight, for zones that are quiet then."""
    return replace(flows, trips=flows.trips * np.where(np.isin(flows.hour, hours), 1, 0.02))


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


def _transitions(
    streets: StreetMap, flows: Flows | None, step_km: np.ndarray, samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """P and Q: follow sampled trips from one decision to the next, and count where they get to.

    `step_km[from, to]` is how far such a trip gets between two decisions.
    """
    random, zones = np.random.default_rng(0), len(streets.bounds) - 1
    if flows is None or not flows.trips.any():
        return np.zeros((zones, zones)), np.eye(zones)
    chance = flows.trips / flows.trips.sum(dtype=float)
    rows = random.choice(len(chance), samples, p=chance / chance.sum())
    start = streets.random_nodes(flows.origin[rows].astype(np.int64), random)
    end = streets.random_nodes(flows.destination[rows].astype(np.int64), random)
    length, step = streets.distance[start, end], step_km[streets.zone[start], streets.zone[end]]
    driven = random.uniform(0, step)  # by the trip's first decision

    counts = np.zeros((2, zones, zones))  # still occupied, then vacant
    busy = np.flatnonzero(np.isfinite(length) & (driven < length))
    here = streets.zone_on_the_way(start[busy], end[busy], driven[busy] / length[busy])
    while len(busy):
        driven += step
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
