"""Assigning waiting requests to free vehicles (Guo 2024, appendix B.1)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from fleetcast.sim.fleet import Fleet
from fleetcast.sim.operators.assignment import match_nearby
from fleetcast.sim.operators.operator import Rides
from fleetcast.sim.requests import Requests


@dataclass(frozen=True)
class Matching:
    """One rider to a vehicle, which must be free and reach them within `max_pickup_time`."""

    requests: Requests
    fleet: Fleet
    rides: Rides
    max_pickup_time: float
    boarding_time: float = 0.0  # at each of the two stops

    def serve(self, now: int, waiting: np.ndarray) -> None:
        requests, fleet, rides = self.requests, self.fleet, self.rides
        traffic, free = fleet.traffic, fleet.free(now)
        ride = traffic.cost[requests.origin[waiting], requests.destination[waiting]]
        drivable = waiting[np.isfinite(ride)]
        at, reach = requests.origin[drivable], self.max_pickup_time / traffic.pace
        if traffic.least is None:  # one speed, whose results depend on how this solver breaks ties
            served, chosen = match(traffic.cost.T[at[:, None], fleet.node[free]], reach)
        else:
            served, chosen = match_nearby(
                traffic, fleet.streets.bounds, at, fleet.node[free], reach
            )
        vehicles, riders = free[chosen], drivable[served]

        fleet.drive_empty(vehicles, requests.origin[riders], now)
        rides.vehicle[riders], rides.assigned_at[riders] = vehicles, now
        rides.pickup_at[riders] = fleet.free_at[vehicles]
        rides.boarded_at[riders] = rides.pickup_at[riders] + self.boarding_time
        origin, destination = requests.origin[riders], requests.destination[riders]
        leaving = rides.boarded_at[riders] + traffic.beside_drive(origin, destination)
        fleet.drive(vehicles, destination, leaving)
        rides.dropoff_at[riders] = fleet.free_at[vehicles]
        fleet.free_at[vehicles] += self.boarding_time

    def send(self, now: int, vehicles: np.ndarray, nodes: np.ndarray) -> None:
        self.fleet.drive_empty(vehicles, nodes, now)

    def drive_until(self, now: float) -> None:
        """Nothing is left to do: an order is settled when it is given."""


def match(way_km: np.ndarray, reach_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Serve as many requests as can be reached, at the least total distance.

    `way_km` is [request, vehicle]. Returns the positions of the paired requests and vehicles.
    """
    reachable = way_km <= reach_km
    unserved = np.float64(reach_km * min(way_km.shape) + 1)  # more than any reshuffle can add
    requests, vehicles = np.flatnonzero(reachable.any(1)), np.flatnonzero(reachable.any(0))
    cost = np.where(reachable, way_km, unserved)[requests].take(vehicles, axis=1)
    rows, columns = linear_sum_assignment(cost)
    paired = cost[rows, columns] < unserved
    return requests[rows[paired]], vehicles[columns[paired]]
