"""A plan under change, beside the last accepted one. Only lists that were touched are copied."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.stops import NOWHERE


class Draft(NamedTuple):
    stops: np.ndarray
    accepted: np.ndarray  # a second table of stops
    touched: np.ndarray  # [vehicle] whether its list may differ between the two
    waiting: np.ndarray  # room for the rows of the riders to be placed
    refused: np.ndarray  # and for those whom the accepted plan leaves out

    @classmethod
    def of(cls, stops: np.ndarray, vehicles: int) -> "Draft":
        waiting, refused = np.zeros((2, len(stops) // 2), np.int64)
        return cls(stops, stops.copy(), np.zeros(vehicles, bool), waiting, refused)


@compiled
def settle(source: np.ndarray, target: np.ndarray, touched: np.ndarray, riders: np.ndarray) -> None:
    """Make the target equal the source, from which it differs in those lists and riders alone."""
    for rider in riders:
        if source[rider].vehicle == NOWHERE:
            target[rider], target[rider + 1] = source[rider], source[rider + 1]
    for index in range(len(touched)):
        row = 2 * index if touched[index] else NOWHERE
        touched[index] = False
        while row != NOWHERE:
            target[row] = source[row]
            row = source[row].next


@compiled
def cost_of(stops: np.ndarray, vehicles: np.ndarray, vehicle_cost: float) -> tuple[float, int]:
    """What the lists of the vehicles in that mask cost, and how many of them have a rider."""
    cost, used = 0.0, 0
    for index in range(len(vehicles)):
        row = 2 * index
        if vehicles[index] and stops[row].next != row + 1:
            cost, used = cost + vehicle_cost, used + 1
            while row != 2 * index + 1:
                cost, row = cost + stops[row].leg_cost, stops[row].next
    return cost, used
