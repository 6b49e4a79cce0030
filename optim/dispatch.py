"""From moves between zones to orders for single vehicles."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.optim.policy import Policy
from fleetcast.optim.problem import MivrProblem

import os

PARKING_WEIGHT = float(os.environ.get("PW", 2))
REACH = float(os.environ.get("RE", 1.0))
SOFT = float(os.environ.get("SO", 0.0))


@dataclass(frozen=True)
class Orders:
    vehicle: np.ndarray  # [order] positions among the vacant vehicles
    node: np.ndarray  # [order] where each is to park


def orders_for(
    policy: Policy,
    problem: MivrProblem,
    moves: np.ndarray,
    streets: StreetMap,
    node: np.ndarray,
    zone: np.ndarray,
    random: np.random.Generator,
) -> Orders:
    """Carry out `moves[from, to]` with the vacant vehicles that stand at `node`, in `zone`."""
    if policy.places_vehicles:
        return placed_orders(streets, node, zone, moves, problem.demand[0])
    return random_orders(streets, node, zone, moves, random)


def random_orders(
    streets: StreetMap,
    node: np.ndarray,
    zone: np.ndarray,
    moves: np.ndarray,
    random: np.random.Generator,
) -> Orders:
    """The published rule: any vacant vehicle of the origin, to any node of the destination."""
    origin, destination = np.nonzero(moves)
    origin, destination = (
        np.repeat(end, moves[origin, destination]) for end in (origin, destination)
    )
    queue = np.lexsort((random.random(len(zone)), zone))
    turn = np.arange(len(origin)) - np.searchsorted(origin, origin)
    vehicle = queue[np.searchsorted(zone[queue], origin) + turn]
    return Orders(vehicle, streets.random_nodes(destination, random))


def placed_orders(
    streets: StreetMap, node: np.ndarray, zone: np.ndarray, moves: np.ndarray, demand: np.ndarray
) -> Orders:
    """Take the handiest vehicles, and park each where it shortens the most pickups."""
    free = np.ones(len(node), dtype=bool)
    node = node.copy()
    vehicles, targets = [], []
    for destination in np.flatnonzero(moves.any(0)):
        spots = streets.nodes_of(destination)
        within = np.minimum(streets.distance[spots, spots], REACH)
        pop = streets.popularity[spots]
        gap = streets.distance[node, spots].min(0, initial=REACH)
        for origin in np.flatnonzero(moves[:, destination]):
            candidates = np.flatnonzero(free & (zone == origin))
            way = streets.distance[node[candidates], spots].clip(max=1e6)
            for _ in range(moves[origin, destination]):
                saved = (gap - within).clip(0) @ pop
                cost = way.min(0) - PARKING_WEIGHT * (demand[destination] + 1) ** (1 - SOFT) * saved
                spot = cost.argmin()
                best = way[:, spot].argmin()
                way[best] = np.inf
                gap = np.minimum(gap, within[spot])
                vehicle = candidates[best]
                free[vehicle] = False
                node[vehicle] = spots.start + spot
                vehicles.append(vehicle)
    chosen = np.array(vehicles, dtype=np.int64)
    return Orders(chosen, node[chosen])
