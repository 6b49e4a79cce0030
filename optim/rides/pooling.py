"""Giving a batch of requests to vehicles that are under way.

The rounds are algorithm 1 of the on-demand transport thesis (chapter 3), with losers tried again.
"""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.insertion import Weights, cheapest, insert, remove
from fleetcast.optim.rides.schedule import ROUNDING
from fleetcast.optim.rides.stops import NOWHERE, Ways

LEAST_GAIN = 1e-3  # for which a rider changes vehicle


class Search(NamedTuple):
    """Where to look for a rider's place, and what a place costs."""

    weights: Weights
    nearest: int  # how many vehicles are tried, by driving time to the pickup
    vehicle: np.ndarray  # [on duty] rows of the stops
    node: np.ndarray  # [on duty] where each can next turn
    ready: np.ndarray  # [on duty] and when
    found: np.ndarray  # [on duty] scratch: rows
    reach: np.ndarray  # [on duty] scratch: times

    @classmethod
    def among(
        cls, stops: np.ndarray, vehicles: np.ndarray, weights: Weights, nearest: int
    ) -> "Search":
        node, ready = stops["node"][vehicles], stops["early"][vehicles]
        scratch = np.empty(len(vehicles), np.int64), np.empty(len(vehicles))
        return cls(weights, nearest, vehicles, node, ready, *scratch)


@compiled
def best_place(
    stops: np.ndarray, ways: Ways, search: Search, rider: int, bound: float
) -> tuple[float, int, int]:
    """`cheapest` over the nearest vehicles."""
    best, found = (np.inf, NOWHERE, NOWHERE), search.found
    for each in range(_near(stops, ways, search, rider)):
        place = cheapest(stops, ways, search.weights, rider, found[each], bound)
        if place[0] < bound:
            bound, best = place[0], place
    return best


def assign(
    stops: np.ndarray, ways: Ways, search: Search, riders: np.ndarray, most: np.ndarray
) -> None:
    """Each rider picks a place alone, and each vehicle takes its cheapest. The rest pick again.

    A rider gets no place that costs `most[rider]` or more.
    """
    while len(riders):
        cost, places = np.empty(len(riders)), np.empty((len(riders), 2), np.int64)
        _pick(stops, ways, search, riders, most, cost, places)
        order = np.argsort(cost, kind="stable")[: np.isfinite(cost).sum()]
        won = np.zeros(len(order), bool)
        won[np.unique(stops["vehicle"][places[order, 0]], return_index=True)[1]] = True
        _enter(stops, ways, riders[order[won]], places[order[won]])
        riders, most = riders[order[~won]], most[order[~won]]


@compiled
def reassign(stops: np.ndarray, ways: Ways, search: Search, riders: np.ndarray) -> None:
    """Move each of these riders, who have yet to board, to a cheaper place if there is one."""
    for rider in riders:
        on, off = stops[rider], stops[rider + 1]
        vehicle, place = on.vehicle + 0, (on.previous + 0, off.previous + 0)  # 64 bits, as rows are
        if remove(stops, ways, rider):
            cost, pickup_after, dropoff_after = cheapest(
                stops, ways, search.weights, rider, vehicle, np.inf
            )
            if cost < np.inf:
                place = pickup_after, dropoff_after
            cost, pickup_after, dropoff_after = best_place(
                stops, ways, search, rider, cost - LEAST_GAIN
            )
            if cost < np.inf:
                place = pickup_after, dropoff_after
        insert(stops, ways, rider, *place)


@compiled
def _pick(
    stops: np.ndarray,
    ways: Ways,
    search: Search,
    riders: np.ndarray,
    most: np.ndarray,
    cost: np.ndarray,
    places: np.ndarray,
) -> None:
    for each in range(len(riders)):
        cost[each], places[each, 0], places[each, 1] = best_place(
            stops, ways, search, riders[each], most[each]
        )


@compiled
def _enter(stops: np.ndarray, ways: Ways, riders: np.ndarray, places: np.ndarray) -> None:
    for each in range(len(riders)):
        insert(stops, ways, riders[each], places[each, 0], places[each, 1])


@compiled
def _near(stops: np.ndarray, ways: Ways, search: Search, rider: int) -> int:
    """List the nearest vehicles that could be in time, at the head of `found`."""
    found, reach, count = search.found, search.reach, 0
    to_pickup, latest = ways.time[stops[rider].node], stops[rider].latest + ROUNDING
    for each in range(len(search.vehicle)):
        found[count] = search.vehicle[each]
        reach[count] = search.ready[each] + ways.pace * to_pickup[search.node[each]]
        count += reach[count] <= latest
    low, high, last = 0, count - 1, search.nearest - 1
    while last < count - 1 and low < high:  # Hoare's selection
        pivot, left, right = reach[last], low, high
        while left <= right:
            while reach[left] < pivot:
                left += 1
            while reach[right] > pivot:
                right -= 1
            if left <= right:
                reach[left], reach[right] = reach[right], reach[left]
                found[left], found[right] = found[right], found[left]
                left, right = left + 1, right - 1
        low, high = left if right < last else low, right if last < left else high
    return min(count, search.nearest)
