"""From moves between zones to orders for single vehicles."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.city import StreetMap

PARKING_WEIGHT = 15.0  # rebalancing km that one km less of pickup is worth
GONE = 0.5  # chance that an idle vehicle has been taken by the time that a request comes
PARKED_STEPS = 6  # a vehicle serves a quiet zone for about this long
RINGS = 12
LEAST_REACH_KM = 0.1


@dataclass(frozen=True)
class Orders:
    vehicle: np.ndarray  # [order] positions among the vacant vehicles
    node: np.ndarray  # [order] where each is to park


class Dispatcher:
    """Carries out `moves[from, to]` with the vacant vehicles that stand at `node`, in `zone`."""

    def __init__(self, streets: StreetMap, placement: bool):
        self.streets, self.placement = streets, placement
        self._covers: dict[int, _Cover] = {}

    def orders(
        self,
        moves: np.ndarray,
        zone: np.ndarray,
        node: np.ndarray,
        demand: np.ndarray,
        random: np.random.Generator,
    ) -> Orders:
        """`demand` is each zone's in the coming step."""
        if self.placement:
            return self._placed(moves, zone, node, demand)
        return self._at_random(moves, zone, random)

    def _at_random(
        self, moves: np.ndarray, zone: np.ndarray, random: np.random.Generator
    ) -> Orders:
        """The published rule: any vacant vehicle of the origin, to any node of the destination."""
        origin, destination = (np.repeat(end, moves[moves > 0]) for end in np.nonzero(moves))
        queue = np.lexsort((random.random(len(zone)), zone))
        turn = np.arange(len(origin)) - np.searchsorted(origin, origin)
        vehicle = queue[np.searchsorted(zone[queue], origin) + turn]
        return Orders(vehicle, self.streets.random_nodes(destination, random))

    def _placed(
        self, moves: np.ndarray, zone: np.ndarray, node: np.ndarray, demand: np.ndarray
    ) -> Orders:
        """One by one, the vehicle and spot for which the way, less the gain in cover, is least."""
        node, missed = node.copy(), np.zeros(len(node))
        for each in np.flatnonzero(moves.any(0) | moves.any(1)).tolist():
            cover, here = self._cover(each), zone == each
            # Until it is taken, a vehicle covers about as many riders as there are idle ones.
            cover.reset(node, riders=min(here.sum() + 2, PARKED_STEPS * demand[each] + 0.5))
            if moves[each].any():
                missed[here] = cover.worth(cover.ring[node[here]]) / GONE

        chosen = []
        for origin, destination in zip(*np.nonzero(moves), strict=True):
            cover = self._cover(destination)
            candidates = np.flatnonzero((zone == origin) & (missed < np.inf))
            way = self.streets.distance[node[candidates], cover.nodes].clip(max=1e6)
            cost = way + missed[candidates, None]  # [vehicle, spot]
            for _ in range(moves[origin, destination]):
                spot = (cost.min(0) - cover.worth(cover.ring[cover.nodes])).argmin()
                best = cost[:, spot].argmin()
                vehicle, cost[best] = candidates[best], np.inf
                node[vehicle], missed[vehicle] = cover.nodes.start + spot, np.inf
                cover.add(node[vehicle])
                chosen.append(vehicle)
        vehicles = np.array(chosen, dtype=np.int64)
        return Orders(vehicles, node[vehicles])

    def _cover(self, zone: int) -> "_Cover":
        if zone not in self._covers:
            self._covers[zone] = _Cover(self.streets, zone)
        return self._covers[zone]


class _Cover:
    """How well idle vehicles reach one zone's likely pickups, in rings of distance around each.

    A vehicle may be gone when a request comes, so a second one at a busy corner still counts.
    """

    def __init__(self, streets: StreetMap, zone: int):
        self.nodes = streets.nodes_of(zone)
        km = streets.distance[:, self.nodes]
        inside = km[self.nodes]
        ring_km = max(float(inside[np.isfinite(inside)].mean()), LEAST_REACH_KM) / RINGS
        self.ring = np.minimum(km / ring_km + 0.5, RINGS).astype(
            np.uint8, order="C"
        )  # [node, pickup]
        self._in_reach = self.ring.min(1) < RINGS
        self._pickups = np.arange(km.shape[1]) * (RINGS + 1)
        self._weight = PARKING_WEIGHT * ring_km * streets.popularity[self.nodes, None]

    def reset(self, idle_at: np.ndarray, riders: float) -> None:
        reached = (self._pickups + self.ring[idle_at[self._in_reach[idle_at]]]).ravel()
        counts = np.bincount(reached, minlength=len(self._pickups) * (RINGS + 1))
        within = counts.reshape(-1, RINGS + 1).cumsum(1)
        self._uncovered = riders * self._weight * np.exp(np.log(GONE) * within)  # [pickup, ring]
        self._uncovered[:, -1] = 0

    def worth(self, rings: np.ndarray) -> np.ndarray:
        """[spot] km that one more vehicle is worth, given its `rings[spot, pickup]`."""
        beyond = self._uncovered[:, ::-1].cumsum(1)[:, ::-1]
        return (1 - GONE) * beyond.ravel().take(self._pickups + rings).sum(1)

    def add(self, node: int) -> None:
        self._uncovered[np.arange(RINGS + 1) >= self.ring[node, :, None]] *= GONE
