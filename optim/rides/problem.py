"""A day of bookings to plan, and its routes. Times and distances are in the caller's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.insertion import Weights, cheapest, insert, link
from fleetcast.optim.rides.schedule import retime
from fleetcast.optim.rides.stops import NOWHERE, Pairs, Ways, listed, stop_table

DISTANCE = Weights(driving=1.0)

# For each vehicle, its stops in order: 2r is the pickup of rider r, and 2r + 1 the drop-off.
Routes = list[list[int]]


@dataclass(frozen=True)
class RideProblem:
    """Serve as many riders as can be, and then at the least distance plus cost of vehicles."""

    time: np.ndarray  # [from, to]
    distance: np.ndarray  # [from, to]
    vehicles: Pairs
    riders: Pairs
    vehicle_cost: float = 0.0  # as a distance, for each vehicle that has any rider

    @cached_property
    def ways(self) -> Ways:
        time, distance = (np.ascontiguousarray(x.T, float) for x in (self.time, self.distance))
        return Ways(time, 1.0, distance)

    @property
    def first_rider(self) -> int:
        """The row in a table of stops."""
        return 2 * len(self.vehicles)

    def stops(self, routes: Routes | None = None) -> np.ndarray:
        """The table of stops, with those routes in it."""
        stops = stop_table(self.vehicles, self.riders)
        for vehicle in range(0, self.first_rider, 2):
            for stop in reversed(routes[vehicle // 2] if routes else []):
                link(stops, self.first_rider + stop, vehicle)
            retime(stops, self.ways, vehicle)
        return stops

    def routes(self, stops: np.ndarray) -> Routes:
        return [
            [row - self.first_rider for row in listed(stops, vehicle)[1:-1]]
            for vehicle in range(0, self.first_rider, 2)
        ]

    def best_place(self, stops: np.ndarray, rider: int) -> tuple[float, int, int]:
        """`cheapest` over all vehicles, for the rider in that row. An unused one stays at home."""
        return _best_place(stops, self.ways, rider, self.first_rider, float(self.vehicle_cost))


@compiled
def _best_place(
    stops: np.ndarray, ways: Ways, rider: int, first_rider: int, vehicle_cost: float
) -> tuple[float, int, int]:
    best = (np.inf, NOWHERE, NOWHERE)
    for vehicle in range(0, first_rider, 2):
        start = stops[vehicle]
        opening = vehicle_cost + start.leg_cost if start.next == vehicle + 1 else 0.0
        cost, before, row = cheapest(stops, ways, DISTANCE, rider, vehicle, best[0] - opening)
        if cost < np.inf:
            best = (cost + opening, before, row)
    return best


def plain_insertion(problem: RideProblem) -> Routes:
    """Each rider, in the order of their times, where they add least. Nobody is moved again."""
    stops, riders = problem.stops(), problem.riders
    for rider in problem.first_rider + 2 * np.argsort(riders.earliest.max(1), kind="stable"):
        cost, *place = problem.best_place(stops, rider)
        if cost < np.inf:
            insert(stops, problem.ways, rider, *place)
    return problem.routes(stops)
