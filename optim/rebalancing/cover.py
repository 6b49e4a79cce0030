"""How well idle vehicles reach one zone's likely pickups, and where one more does most good."""

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.domain.compiled import compiled

PARKING_WEIGHT = 15.0  # rebalancing km that one km less of pickup is worth
GONE = 0.5  # chance that an idle vehicle has been taken by the time that a request comes
RINGS = 12
LEAST_REACH_KM = 0.1


class Cover:
    """It counts vehicles in rings of distance around each pickup.

    A vehicle may be gone when a request comes, so a second one at a busy corner still counts.
    """

    def __init__(self, streets: StreetMap, zone: int):
        self.nodes = streets.nodes_of(zone)
        km = streets.distance[:, self.nodes]
        inside = km[self.nodes]
        ring_km = max(float(inside[np.isfinite(inside)].mean()), LEAST_REACH_KM) / RINGS
        rings = np.minimum(km / ring_km + 0.5, RINGS)
        self._ring = np.array(rings, np.uint8, order="C")  # [node, pickup]
        self._in_reach = self._ring.min(1) < RINGS
        self._weight = PARKING_WEIGHT * ring_km * streets.popularity[self.nodes, None]

    def reset(self, idle_at: np.ndarray, riders: float) -> None:
        counts = np.zeros((len(self._weight), RINGS + 1), np.int64)  # [pickup, ring]
        _count(self._ring, idle_at[self._in_reach[idle_at]], counts)
        self._uncovered = riders * self._weight * np.exp(np.log(GONE) * counts.cumsum(1))
        self._uncovered[:, -1] = 0

    def worth(self, nodes: np.ndarray) -> np.ndarray:
        """The km that one more vehicle at each of these nodes is worth."""
        worth = np.empty(len(nodes))
        _worth(self._uncovered, self._ring[nodes], np.empty_like(self._uncovered), worth)
        return worth

    def fill(self, cost: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Park `count` vehicles, given `cost[vehicle, spot]`. Returns which, and at what nodes."""
        vehicles, spots = np.zeros((2, count), np.int64)
        scratch = np.empty_like(self._uncovered), np.empty(cost.shape[1])
        _fill(self._uncovered, self._ring[self.nodes], cost.T.copy(), *scratch, vehicles, spots)
        return vehicles, self.nodes.start + spots

    def improve(self, at: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """The nodes for vehicles `at` these, once each has moved where that pays.

        `cost` is [vehicle, spot], and no vehicle moves twice.
        """
        spots = at - self.nodes.start
        scratch = np.empty_like(self._uncovered), np.empty(cost.shape[1])
        _improve(self._uncovered, self._ring[self.nodes], cost.astype(float), *scratch, spots)
        return self.nodes.start + spots


@compiled
def _count(ring: np.ndarray, idle_at: np.ndarray, counts: np.ndarray) -> None:
    for node in idle_at:
        for pickup in range(len(counts)):
            counts[pickup, ring[node, pickup]] += 1


@compiled
def _worth(uncovered: np.ndarray, rings: np.ndarray, beyond: np.ndarray, worth: np.ndarray) -> None:
    for pickup in range(len(beyond)):
        total = 0.0
        for ring in range(RINGS, -1, -1):
            total += uncovered[pickup, ring]
            beyond[pickup, ring] = (1 - GONE) * total
    for spot in range(len(rings)):
        worth[spot] = 0.0
    for pickup in range(len(beyond)):
        row = beyond[pickup]
        for spot in range(len(rings)):
            worth[spot] += row[rings[spot, pickup]]


@compiled
def _fill(
    uncovered: np.ndarray,
    rings: np.ndarray,
    cost: np.ndarray,
    beyond: np.ndarray,
    worth: np.ndarray,
    vehicles: np.ndarray,
    spots: np.ndarray,
) -> None:
    """Choose the `vehicles` and `spots`. It uses up `uncovered` and `cost[spot, vehicle]`."""
    for move in range(len(spots)):
        _worth(uncovered, rings, beyond, worth)
        best = np.inf
        for spot in range(len(cost)):
            least, nearest = np.inf, 0
            for vehicle in range(cost.shape[1]):
                if cost[spot, vehicle] < least:
                    least, nearest = cost[spot, vehicle], vehicle
            if least - worth[spot] < best:
                best, vehicles[move], spots[move] = least - worth[spot], nearest, spot
        for spot in range(len(cost)):
            cost[spot, vehicles[move]] = np.inf
        for pickup in range(len(uncovered)):
            for ring in range(rings[spots[move], pickup], RINGS + 1):
                uncovered[pickup, ring] *= GONE


@compiled
def _improve(
    uncovered: np.ndarray,
    rings: np.ndarray,
    cost: np.ndarray,
    beyond: np.ndarray,
    worth: np.ndarray,
    spots: np.ndarray,
) -> None:
    """Change `spots[vehicle]`, the best change first. It uses up `uncovered` and `cost`."""
    while True:
        _worth(uncovered, rings, beyond, worth)
        best, mover, goal = 0.0, -1, -1
        for vehicle in range(len(spots)):
            missed = worth[spots[vehicle]] / GONE
            for spot in range(len(worth)):
                if cost[vehicle, spot] + missed - worth[spot] < best:
                    best, mover, goal = cost[vehicle, spot] + missed - worth[spot], vehicle, spot
        if mover < 0:
            return
        for pickup in range(len(uncovered)):
            for ring in range(rings[spots[mover], pickup], RINGS + 1):
                uncovered[pickup, ring] /= GONE
            for ring in range(rings[goal, pickup], RINGS + 1):
                uncovered[pickup, ring] *= GONE
        spots[mover] = goal
        for spot in range(len(worth)):
            cost[mover, spot] = np.inf
