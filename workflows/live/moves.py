"""A plan as the rows of `moves.csv`."""

import numpy as np
import polars as pl

from fleetcast.domain.fleet import Vehicles
from fleetcast.optim.rebalancing.dispatch import SOON, Dispatcher
from fleetcast.optim.rebalancing.problem import MivrProblem


def zone_moves(moves: np.ndarray, zones: tuple[str, ...]) -> pl.DataFrame:
    """One row for each pair of zones with a move."""
    ids, (origin, destination) = pl.Series(zones, dtype=pl.String), np.nonzero(moves)
    return pl.DataFrame(
        {
            "origin": ids.gather(origin),
            "destination": ids.gather(destination),
            "vehicles": moves[origin, destination].astype(np.int64),
        }
    )


def vehicle_moves(
    moves: np.ndarray,
    problem: MivrProblem,
    vehicles: Vehicles,
    dispatcher: Dispatcher,
    seed: int,
    reparking: float = 0.0,
) -> pl.DataFrame:
    """One row for each vehicle that moves, with the place where it is to park."""
    streets, random = dispatcher.streets, np.random.default_rng(seed)
    vacant = np.flatnonzero(vehicles.free_in == 0)
    zone = vehicles.zone[vacant].astype(np.int64)
    node = streets.random_nodes(zone, random)  # where only the zone is known
    point = np.full((len(vehicles.ids), 2), np.nan) if vehicles.point is None else vehicles.point
    known, demand = np.isfinite(point).all(1), problem.demand[0]
    node[known[vacant]] = streets.nearest(point[vacant][known[vacant]])
    orders = dispatcher.orders(moves, zone, node, demand, random)
    soon_at = streets.nearest(point[known & (vehicles.free_in > 0) & (vehicles.free_in <= SOON)])
    movable = known[vacant] & (streets.zone[node] == zone)
    orders = dispatcher.reparked(orders, node, movable, soon_at, demand, reparking)
    ids = pl.Series(problem.zones, dtype=pl.String)
    return pl.DataFrame(
        {
            "vehicle": pl.Series(vehicles.ids, dtype=pl.String).gather(vacant[orders.vehicle]),
            "origin": ids.gather(zone[orders.vehicle]),
            "destination": ids.gather(streets.zone[orders.node]),
            "vehicles": np.ones(len(orders.node), dtype=np.int64),
            "lon": streets.lon[orders.node].round(6),
            "lat": streets.lat[orders.node].round(6),
        }
    )
