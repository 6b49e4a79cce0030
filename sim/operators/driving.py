"""Vehicles driving along their lists of stops, from node to node."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.insertion import unlink
from fleetcast.optim.rides.schedule import ROUNDING, between, retime
from fleetcast.optim.rides.stops import NOWHERE, Ways

NEIGHBOURS = 12  # among which a node's successor on a path is sought first
# A node is on the way if going by it adds at most this share of the drive to it.
ON_ROADS, OFF_ROADS = 1e-4, 0.01


class Turns(NamedTuple):
    """Where a vehicle that leaves a node may next change its way."""

    node: np.ndarray  # [from, neighbour] the quickest to reach first
    time: np.ndarray  # [from, neighbour] as in `Ways`, without the pace
    tolerance: float

    @classmethod
    def of(cls, streets: StreetMap, time: np.ndarray) -> "Turns":
        near = streets.neighbours(NEIGHBOURS)
        times = time[near, np.arange(len(near))[:, None]]
        order = np.argsort(times, axis=1, kind="stable")
        tolerance = OFF_ROADS if streets.road_node is None else ON_ROADS
        near, times = (np.take_along_axis(x, order, 1) for x in (near, times))
        return cls(near, times, tolerance)


@compiled
def drive_until(
    stops: np.ndarray,
    ways: Ways,
    turns: Turns,
    heading: np.ndarray,
    now: float,
    made: np.ndarray,
    driven: np.ndarray,
) -> tuple[int, int]:
    """Move each vehicle's start to the first node that it reaches from `now` on.

    One without stops drives to its `heading`, if it has one. The stops that it makes leave its
    list and keep their time in `early`. Returns how many rows of `made` (stop, vehicle) and
    `driven` (from, to, bound for, riders aboard) were filled.
    """
    time, pace, cost = ways
    stops_made = drives = 0
    for number in range(len(heading)):
        vehicle = 2 * number
        start = stops[vehicle]
        if start.next != vehicle + 1:
            heading[number] = NOWHERE
        while start.next != vehicle + 1 and stops[start.next].early <= now:
            stop = stops[start.next]
            made[stops_made, 0], made[stops_made, 1] = start.next, number
            driven[drives] = start.node, stop.node, stop.node, start.load
            stops_made, drives = stops_made + 1, drives + 1
            start.node, start.earliest = stop.node, stop.early + stop.dwell
            start.load += stop.load
            unlink(stops, start.next)

        following, origin = stops[start.next], start.node
        target = heading[number] if start.next == vehicle + 1 else following.node
        while target != NOWHERE and start.node != target and start.earliest < now:
            spare = (following.late + ROUNDING - start.earliest) / pace
            node = _next_node(
                time, turns.node, turns.time, turns.tolerance, start.node, target, spare
            )
            start.earliest += pace * time[node, start.node]
            start.node = node
        if start.node != origin:
            driven[drives] = origin, start.node, np.int32(target), start.load
            drives += 1
        if start.node == heading[number]:
            heading[number] = NOWHERE

        start.early = start.earliest = max(start.earliest, now)
        start.leg = pace * between(time, start.node, following.node)
        start.leg_cost, start.aboard = between(cost, start.node, following.node), start.load
        if not abs(start.early + start.leg - following.early) < ROUNDING / 100:
            retime(stops, ways, vehicle)
    return stops_made, drives


@compiled
def _next_node(
    time: np.ndarray,
    near: np.ndarray,
    near_time: np.ndarray,
    tolerance: float,
    node: int,
    target: int,
    most: float,
) -> int:
    """The first node on the way to the target, by which the drive takes no longer than `most`."""
    whole = time[target, node]
    for each in range(near.shape[1]):
        there, rest = near_time[node, each], time[target, near[node, each]]
        if rest < whole and abs(there + rest - whole) <= tolerance * there and there + rest <= most:
            return near[node, each]
    best, longest = target, 0.0
    for other in range(len(time)):
        rest = time[target, other]
        if longest < rest < whole:
            there = time[other, node]
            if abs(there + rest - whole) <= tolerance * there and there + rest <= most:
                best, longest = other, rest
    return best


@compiled
def keep_up(stops: np.ndarray, ways: Ways, vehicles: int, promised: np.ndarray) -> None:
    """Time all lists in new traffic. A stop that is late by it stays, but may get no later."""
    for vehicle in range(0, 2 * vehicles, 2):
        retime(stops, ways, vehicle)
        row = stops[vehicle].next
        while row != vehicle + 1:
            stops[row].latest = max(promised[row], stops[row].early)
            row = stops[row].next
        retime(stops, ways, vehicle)
