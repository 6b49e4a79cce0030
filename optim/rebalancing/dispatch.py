"""From moves between zones to orders for single vehicles."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.optim.rebalancing.arcs import ranks
from fleetcast.optim.rebalancing.cover import GONE, Cover

PARKED_STEPS = 6  # a vehicle serves a quiet zone for about this long
SOON = 150.0  # seconds within which a busy vehicle is as good as there
LEAST_GAIN_KM = 0.1  # for which a vehicle changes its place inside a zone


@dataclass(frozen=True)
class Orders:
    vehicle: np.ndarray  # [order] positions among the vacant vehicles
    node: np.ndarray  # [order] where each is to park


class Dispatcher:
    """Carries out `moves[from, to]` with the vacant vehicles that stand at `node`, in `zone`."""

    def __init__(self, streets: StreetMap, placement: bool):
        self.streets, self.placement = streets, placement
        self._covers: dict[int, Cover] = {}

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

    def reparked(
        self,
        orders: Orders,
        node: np.ndarray,
        movable: np.ndarray,
        soon_at: np.ndarray,
        demand: np.ndarray,
        weight: float,
    ) -> Orders:
        """`orders`, and moves inside their zones for the other vehicles that are `movable`.

        Busy vehicles will be free `soon_at` those nodes. `weight` multiplies the gain in cover.
        """
        if not (self.placement and weight):
            return orders
        zone, spot, movable = self.streets.zone[node], node.copy(), movable.copy()
        spot[orders.vehicle], movable[orders.vehicle] = orders.node, False
        supply, idle = np.concatenate([spot, soon_at]), np.bincount(zone)
        for each in np.unique(zone[movable]).tolist():
            cover, here = self._cover(each), np.flatnonzero(movable & (zone == each))
            cover.reset(supply, min(idle[each] + 2, demand[each]))
            way = self.streets.distance[node[here], cover.nodes]
            spot[here] = cover.improve(node[here], way / weight + LEAST_GAIN_KM)
        vehicles = np.concatenate([orders.vehicle, np.flatnonzero(movable & (spot != node))])
        return Orders(vehicles, spot[vehicles])

    def _at_random(
        self, moves: np.ndarray, zone: np.ndarray, random: np.random.Generator
    ) -> Orders:
        """The published rule: any vacant vehicle of the origin, to any node of the destination."""
        origin, destination = (np.repeat(end, moves[moves > 0]) for end in np.nonzero(moves))
        queue = np.lexsort((random.random(len(zone)), zone))
        vehicle = queue[np.searchsorted(zone[queue], origin) + ranks(origin)]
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
                missed[here] = cover.worth(node[here]) / GONE

        chosen = [np.zeros(0, np.int64)]
        for origin, destination in zip(*np.nonzero(moves), strict=True):
            candidates = np.flatnonzero((zone == origin) & (missed < np.inf))
            cover = self._cover(destination)
            way = self.streets.distance[node[candidates], cover.nodes].clip(max=1e6)
            picks, spots = cover.fill(way + missed[candidates, None], moves[origin, destination])
            chosen.append(sent := candidates[picks])
            node[sent], missed[sent] = spots, np.inf
        vehicles = np.concatenate(chosen)
        return Orders(vehicles, node[vehicles])

    def _cover(self, zone: int) -> Cover:
        if zone not in self._covers:
            self._covers[zone] = Cover(self.streets, zone)
        return self._covers[zone]
