"""A plan as the rows of `moves.csv`."""

import numpy as np
import polars as pl

from fleetcast.domain.fleet import Vehicles
from fleetcast.optim.rebalancing.dispatch import Dispatcher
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
) -> pl.DataFrame:
    """One row for each vehicle that moves, with the place where it is to park."""
    streets, random = dispatcher.streets, np.random.default_rng(seed)
    vacant = np.flatnonzero(vehicles.free_in == 0)
    zone = vehicles.zone[vacant].astype(np.int64)
    node = streets.random_nodes(zone, random)  # where only the zone is known
    if vehicles.point is not None:
        known = np.isfinite(vehicles.point[vacant]).all(1)
        node[known] = streets.nearest(vehicles.point[vacant][known])
    orders = dispatcher.orders(moves, zone, node, problem.demand[0], random)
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
