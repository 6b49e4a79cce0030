"""What decisions need to know about a city, estimated from its past."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fleetcast.domain.geography import Zones, once_each, to_plane
from fleetcast.domain.speeds import FittedSpeeds, slot_of

UNPLACED = "Warning: no position is known for"
IDLE_COUNTS = np.array([0.0, 1, 2, 4, 8, 16, 32, 64])  # where the pickup curve is estimated
LEAST_REACH_KM = 0.2


@dataclass(frozen=True)
class StreetMap:
    """The points where a vehicle can stand, and the driving distance between them."""

    lon: np.ndarray  # [node]
    lat: np.ndarray
    zone: np.ndarray  # [node] zone positions, rising; every zone has a node
    distance: np.ndarray  # [from, to] km, float32; inf where no road leads
    popularity: np.ndarray  # [node] share of its zone's pickups
    road_node: np.ndarray | None = None  # [node] its position in the road graph, if there is one
    remote: np.ndarray | None = None  # [node] whether it stands in for a zone far from any road

    @cached_property
    def bounds(self) -> np.ndarray:
        """Zone z has the nodes from `bounds[z]` up to `bounds[z + 1]`."""
        return np.searchsorted(self.zone, np.arange(self.zone[-1] + 2))

    @cached_property
    def points(self) -> np.ndarray:
        """[node, 2] km on a plane."""
        return to_plane(self.lon, self.lat, float(self.lat.mean()))

    @cached_property
    def _index(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def reach_km(self) -> float:
        """How far a place on these streets may be from its nearest node."""
        spacing = self._index.query(self.points, k=2)[0][:, 1]
        return max(LEAST_REACH_KM, 2 * float(np.median(spacing)))

    def on_plane(self, lon_lat: np.ndarray) -> np.ndarray:
        """[point, 2] coordinates as km on the plane of `points`."""
        return to_plane(lon_lat[:, 0], lon_lat[:, 1], float(self.lat.mean()))

    def straight_km(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.hypot(*(self.points[start] - self.points[end]).T)

    def only(self, nodes: np.ndarray) -> "StreetMap":
        """The map of these nodes, each with the popularity that it has here."""
        by_node = (self.lon[nodes], self.lat[nodes], self.zone[nodes])
        on_roads = (None if each is None else each[nodes] for each in (self.road_node, self.remote))
        distance = self.distance[np.ix_(nodes, nodes)]
        return StreetMap(*by_node, distance, self.popularity[nodes], *on_roads)

    def nodes_of(self, zone: int) -> slice:
        return slice(self.bounds[zone], self.bounds[zone + 1])

    def random_nodes(self, zones: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return random.integers(self.bounds[zones], self.bounds[zones + 1])

    def nearest(self, lon_lat: np.ndarray) -> np.ndarray:
        """The nodes nearest to [point, 2] coordinates."""
        return once_each(lambda points: self._index.query(self.on_plane(points))[1], lon_lat)

    def neighbours(self, count: int) -> np.ndarray:
        """[node, neighbour] the nodes nearest to each in a straight line, itself among them."""
        return self._index.query(self.points, range(1, min(count, len(self.zone)) + 1))[1]

    def zone_on_the_way(self, start: np.ndarray, end: np.ndarray, done: np.ndarray) -> np.ndarray:
        """The zones at the share `done` of the straight line between two nodes."""
        start, end = self.points[start], self.points[end]
        return self.zone[self._index.query(start + done[:, None] * (end - start), workers=2)[1]]


@dataclass(frozen=True)
class Travel:
    """How vehicles get from zone to zone. Matrices are [from, to]."""

    interval: float  # seconds in a decision step
    distance: np.ndarray  # km
    travel_time: np.ndarray  # seconds
    stay_occupied: np.ndarray  # P: chance that a busy vehicle is in `to` and busy a step later
    become_vacant: np.ndarray  # Q: chance that it is in `to` and vacant a step later
    destinations: np.ndarray | None = None  # [period of the day, from, to] shares of trips
    idle_counts: np.ndarray | None = None  # [level] 0, 1, 2, 4 ... idle vehicles in a zone
    pickup_km: np.ndarray | None = None  # [zone, level] expected distance to the nearest of them
    max_pickup_time: float = 300.0  # seconds

    def destinations_at(self, hour: int) -> np.ndarray | None:
        """[from, to] shares of the trips that start in this local hour."""
        if self.destinations is None:
            return None
        return self.destinations[hour * len(self.destinations) // 24]


@dataclass(frozen=True)
class WeeklyTravel:
    """What changes in `Travel` with the time of the week. Matrices are [part, from, to]."""

    part: np.ndarray  # [slot]
    factor: np.ndarray  # [slot] on its part's travel time
    travel_time: np.ndarray
    stay_occupied: np.ndarray
    become_vacant: np.ndarray


@dataclass(frozen=True)
class City:
    """Zones with their travel model. A checkpoint carries one, so that it is enough to decide."""

    zones: Zones
    timezone: str
    travel: Travel
    streets: StreetMap
    socio_weights: dict[str, np.ndarray] | None = (
        None  # [zone] equity weights, by socio-aware graph
    )
    speeds: FittedSpeeds | None = None  # None: `travel` holds at all times
    weekly: WeeklyTravel | None = None  # what `speeds` mean between zones
    notes: tuple[str, ...] = ()  # where the speeds come from, and which zones are UNPLACED

    @cached_property
    def ride_s(self) -> np.ndarray:
        """[zone] the usual drive of a ride that starts there; 0 without destinations."""
        travel = self.travel
        if travel.destinations is None:
            return np.zeros(len(self.zones))
        return (travel.destinations.mean(0) * np.nan_to_num(travel.travel_time, posinf=0)).sum(1)

    def travel_at(self, instant: float) -> Travel:
        if self.speeds is None or self.weekly is None:
            return self.travel
        weekly, slot = self.weekly, slot_of(instant, self.speeds.timezone)
        part = weekly.part[slot]
        return replace(
            self.travel,
            travel_time=weekly.travel_time[part].astype(float) * weekly.factor[slot],
            stay_occupied=weekly.stay_occupied[part].astype(float),
            become_vacant=weekly.become_vacant[part].astype(float),
        )
