"""The assignment of `matching.match`, compiled, over only the pairs that are within reach."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.domain.travel_times import Traffic


class Pairs(NamedTuple):
    """A request's options are vehicles, and last a place of its own that leaves it unserved."""

    first: np.ndarray  # [request + 1] where its options begin
    place: np.ndarray  # [option] a vehicle, or the number of vehicles plus the request
    cost: np.ndarray


def match_nearby(
    traffic: Traffic,
    bounds: np.ndarray,
    requests_at: np.ndarray,
    vehicles_at: np.ndarray,
    reach: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the paired requests and vehicles. `bounds` part the nodes into zones."""
    assert traffic.least is not None
    requests, vehicles = len(requests_at), len(vehicles_at)
    order = np.argsort(vehicles_at.astype(np.min_scalar_type(bounds[-1])), kind="stable")
    standing = vehicles_at[order]
    near, by_zone = traffic.least[requests_at] <= reach, np.searchsorted(standing, bounds)
    most = near.sum(0) @ np.diff(by_zone) + requests
    pairs = Pairs(np.zeros(requests + 1, np.int64), np.empty(most, np.int64), np.empty(most))
    unserved = reach * min(requests, vehicles) + 1.0  # more than any reshuffle can add
    _list_options(traffic.cost.T, requests_at, standing, near, by_zone, reach, unserved, pairs)
    places = vehicles + requests
    taken, (holder, asker, reached) = np.full(requests, -1), np.full((3, places), -1)
    price, paid, asked = np.zeros((3, places))
    _assign(pairs, taken, holder, asker, reached, price, paid, asked, np.full(places, np.inf))
    served = np.flatnonzero(taken < vehicles)
    return served, order[taken[served]]


@compiled
def _list_options(
    by_destination: np.ndarray,
    requests_at: np.ndarray,
    vehicles_at: np.ndarray,
    near: np.ndarray,
    by_zone: np.ndarray,
    reach: float,
    unserved: float,
    pairs: Pairs,
) -> None:
    """Only zones that are `near[request, zone]` are searched. Their vehicles begin at `by_zone`."""
    (first, place, cost), option = pairs, 0
    for request in range(len(near)):
        row = by_destination[requests_at[request]]
        for zone in range(near.shape[1]):
            if near[request, zone]:
                for vehicle in range(by_zone[zone], by_zone[zone + 1]):
                    way = row[vehicles_at[vehicle]]
                    place[option], cost[option] = vehicle, way
                    option += way <= reach
        place[option], cost[option] = len(vehicles_at) + request, unserved
        option += 1
        first[request + 1] = option


@compiled
def _assign(
    pairs: Pairs,
    taken: np.ndarray,
    holder: np.ndarray,
    asker: np.ndarray,
    reached: np.ndarray,
    price: np.ndarray,
    paid: np.ndarray,
    asked: np.ndarray,
    distance: np.ndarray,
) -> None:
    """Fill `taken[request]` by shortest augmenting paths. The other arrays are [place].

    A search keeps the held places that it has `reached`, of which the first `settled` are final.
    `asker` would take a place at the cost `asked`, and its `holder` has `paid` for it.
    """
    first, places, cost = pairs
    for newcomer in range(len(taken)):
        request, level, offset, settled, found = newcomer, 0.0, 0.0, 0, 0
        bound, end = np.inf, -1  # the nearest place that nobody holds
        while request >= 0:
            for option in range(first[request], first[request + 1]):
                place = places[option]
                further = offset + cost[option] + price[place]
                further = further if further > level else level  # against rounding
                if further < bound and further < distance[place]:
                    asker[place], asked[place] = request, cost[option]
                    if holder[place] < 0:
                        bound, end = further, place
                    else:
                        reached[found] = place
                        found += distance[place] == np.inf
                        distance[place] = further
            level, nearest, request = bound, -1, -1
            for each in range(settled, found):
                if distance[reached[each]] < level:
                    level, nearest = distance[reached[each]], each
            if nearest >= 0:
                place = reached[nearest]
                reached[nearest], reached[settled] = reached[settled], place
                request, offset = holder[place], level - paid[place] - price[place]
                settled += 1
        for each in range(found):
            if each < settled:
                price[reached[each]] += bound - distance[reached[each]]
            distance[reached[each]] = np.inf
        while end >= 0:
            request = asker[end]
            holder[end], paid[end] = request, asked[end]
            taken[request], end = end, taken[request]
