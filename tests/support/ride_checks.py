"""Checks of dial-a-ride plans that share no code with the engine, and only read its arrays.

A schedule is a system of differences, so shortest paths between its times say all about it.
"""

from functools import cache
from itertools import pairwise

import numpy as np

SLACK = 1e-8  # on each constraint


def _visits(problem, vehicle, route):
    """Each as its table, its row and its side."""
    own = [(problem.vehicles, vehicle, side) for side in (0, 1)]
    return [own[0], *((problem.riders, stop // 2, stop % 2) for stop in route), own[1]]


def _legs(table, visits):
    nodes = [pairs.node[row, side] for pairs, row, side in visits]
    return [0.0 if to < 0 else table[at, to] for at, to in pairwise(nodes)]


def time_ranges(problem, vehicle, route):
    """The earliest and latest time of each visit, with the depots; None if there is no schedule."""
    visits = _visits(problem, vehicle, route)
    dwell = [pairs.dwell[row, side] for pairs, row, side in visits]
    zero = len(visits)
    most = np.full((zero + 1, zero + 1), np.inf)  # [a, b] by which time b may exceed time a
    for at, (pairs, row, side) in enumerate(visits):
        most[zero, at], most[at, zero] = pairs.latest[row, side], -pairs.earliest[row, side]
        if side:
            first = 0 if at == zero - 1 else 1 + route.index(2 * row)
            most[first, at] = dwell[first] + pairs.longest[row]
    for at, leg in enumerate(_legs(problem.time, visits)):
        most[at + 1, at] = -dwell[at] - leg
    most += SLACK
    for via in range(zero + 1):
        most = np.minimum(most, most[:, via, None] + most[via])
        if most.diagonal().min() < 0:
            return None
    return -most[:zero, zero], most[zero, :zero]


def route_fault(problem, vehicle, route):
    """What is wrong with one vehicle's stops, or None."""
    aboard = set()
    for stop in route:
        if (stop // 2 in aboard) != stop % 2:
            return f"stop {stop} is out of order"
        aboard ^= {stop // 2}
        if sum(problem.riders.size[rider] for rider in aboard) > problem.vehicles.size[vehicle]:
            return f"there are too few seats at stop {stop}"
    if aboard:
        return f"riders {aboard} are never set down"
    if time_ranges(problem, vehicle, route) is None:
        return "no schedule keeps the windows, the shift and the limits on rides and the run"
    return None


def route_distance(problem, vehicle, route):
    return sum(_legs(problem.distance, _visits(problem, vehicle, route)))


def checked_totals(problem, routes):
    """Riders served, vehicles used and distance, of a plan that must be valid."""
    stops = [stop for route in routes for stop in route]
    assert len(routes) == len(problem.vehicles.node)
    assert len(stops) == len(set(stops)), "a stop is made twice"
    assert all(0 <= stop < problem.riders.node.size for stop in stops)
    used = [(vehicle, route) for vehicle, route in enumerate(routes) if route]
    for vehicle, route in used:
        fault = route_fault(problem, vehicle, route)
        assert fault is None, f"vehicle {vehicle}: {fault}"
    return len(stops) // 2, len(used), sum(route_distance(problem, *each) for each in used)


def checked_score(problem, routes):
    """Riders refused, and cost."""
    served, used, distance = checked_totals(problem, routes)
    return len(problem.riders.node) - served, distance + used * problem.vehicle_cost


def insertions(route, rider):
    """The route with the rider at each pair of places."""
    for on in range(len(route) + 1):
        for off in range(on, len(route) + 1):
            yield [*route[:on], 2 * rider, *route[on:off], 2 * rider + 1, *route[off:]]


def best_score(problem):
    """`checked_score` of the best of all plans. No drive may be quicker by way of a third place."""
    riders, fleet = len(problem.riders.node), len(problem.vehicles.node)

    @cache
    def valid_routes(vehicle, group):
        if not group:
            return [[]]
        longer = (x for r in valid_routes(vehicle, group[:-1]) for x in insertions(r, group[-1]))
        return [route for route in longer if route_fault(problem, vehicle, route) is None]

    @cache
    def cost(vehicle, group):
        lengths = [route_distance(problem, vehicle, x) for x in valid_routes(vehicle, group)]
        return problem.vehicle_cost + min(lengths, default=np.inf) if group else 0.0

    scores = []
    for given in np.ndindex(*[fleet + 1] * riders):
        groups = [tuple(r for r in range(riders) if given[r] == v) for v in range(fleet)]
        if (total := sum(map(cost, range(fleet), groups))) < np.inf:
            scores.append((given.count(fleet), total))
    return min(scores)
