"""Putting a rider into a vehicle's list of stops, whose order stays, while every promise holds.

Pooling, prices and dial-a-ride all use this, and differ in the `Weights` alone.
"""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.schedule import ROUNDING, between, feasible, retime
from fleetcast.optim.rides.stops import NOWHERE, Ways


class Weights(NamedTuple):
    """What an insertion costs for each unit. Give floats, and only the last a negative one.

    Times count from the earliest pickup of the new rider. Those of the stops behind the new
    drop-off are exact where a vehicle never waits for a window to open.
    """

    driving: float = 0.0  # added to the `cost` of the ways
    wait: float = 0.0  # until the rider's pickup
    arrival: float = 0.0  # until their drop-off
    others_wait: float = 0.0  # by which each planned pickup slips
    others_arrival: float = 0.0  # and each planned drop-off
    busy: float = 0.0  # added to the time until the vehicle's end
    busy_squared: float = 0.0  # added to the square of that time
    spare_seat: float = 0.0  # of the vehicle at its start


@compiled
def cheapest(
    stops: np.ndarray, ways: Ways, weights: Weights, rider: int, vehicle: int, bound: float
) -> tuple[float, int, int]:
    """The least cost under `bound`, and the rows that the pickup and the drop-off then follow.

    The second row is `rider` for a direct ride. The cost is inf if there is no such place.
    """
    time, pace, length = ways
    on, off, start, end = stops[rider], stops[rider + 1], stops[vehicle], stops[vehicle + 1]
    room, best = start.seats - on.load, (np.inf, NOWHERE, NOWHERE)
    must_test = start.limited or on.longest < np.inf  # else `early` and `late` tell all
    for_seats, left = weights.spare_seat * (start.seats - start.aboard), end.early - on.earliest

    upcoming = vehicle
    while upcoming != vehicle + 1:
        before, first = upcoming, stops[upcoming]
        upcoming, leaving = first.next, first.early + first.dwell
        if leaving > on.latest + ROUNDING:
            break
        if first.aboard > room or on.earliest + on.dwell > stops[upcoming].late + ROUNDING:
            continue
        now = max(on.earliest, leaving + pace * time[on.node, first.node])
        if now > on.latest + ROUNDING:
            continue

        # Ride along from the pickup, and try the drop-off after each stop on the way.
        so_far = for_seats + weights.wait * (now - on.earliest)
        added = length[on.node, first.node] - first.leg_cost
        row, here, ahead, ridden = rider, on, upcoming, 0.0
        while ridden <= on.longest + ROUNDING and now + here.dwell <= off.latest + ROUNDING:
            following, last_leg = stops[ahead], pace * time[off.node, here.node]
            arrival = max(off.earliest, now + here.dwell + last_leg)
            if (
                arrival <= off.latest + ROUNDING
                and ridden + last_leg <= on.longest + ROUNDING
                and arrival + off.dwell <= following.late + ROUNDING
            ):
                onward = arrival + off.dwell + pace * between(time, off.node, following.node)
                slip = max(onward - following.early, 0.0)
                detour = length[off.node, here.node] + between(length, off.node, following.node)
                cost = (
                    so_far
                    + weights.driving * (added + detour)
                    + weights.arrival * (arrival - on.earliest)
                    + weights.others_wait * slip * following.pickups_left
                    + weights.others_arrival * slip * following.dropoffs_left
                    + weights.busy * slip
                    + weights.busy_squared * slip * (2 * left + slip)
                )
                if (
                    cost < bound
                    and onward <= following.late + ROUNDING
                    and (not must_test or _passes(stops, time, pace, rider, before, row))
                ):
                    bound, best = cost, (cost, before, row)

            if ahead == vehicle + 1 or following.aboard > room:
                break
            leg = here.leg
            if row == rider:
                leg = pace * time[following.node, on.node]
                added += length[following.node, on.node]
            else:
                added += here.leg_cost
            now = max(following.early, now + here.dwell + leg)
            slip = now - following.early
            so_far += slip * (weights.others_wait if following.load > 0 else weights.others_arrival)
            if now > following.late + ROUNDING or so_far + weights.driving * added >= bound:
                break
            added, ridden = added - following.leg_cost, ridden + leg + following.dwell
            row, here, ahead = ahead, following, following.next
    return best


@compiled
def insert(
    stops: np.ndarray, ways: Ways, rider: int, pickup_after: int, dropoff_after: int
) -> bool:
    """Returns whether the list is feasible, as it is at a place that `cheapest` gave."""
    link(stops, rider, pickup_after)
    link(stops, rider + 1, dropoff_after)
    return retime(stops, ways, stops[rider].vehicle)


@compiled
def remove(stops: np.ndarray, ways: Ways, rider: int) -> bool:
    """Returns whether the list is feasible, as it is unless the rider was on a short cut."""
    vehicle = stops[rider].vehicle
    unlink(stops, rider + 1)
    unlink(stops, rider)
    return retime(stops, ways, vehicle)


@compiled
def link(stops: np.ndarray, row: int, after: int) -> None:
    """Put one stop into a list, which then needs `retime`."""
    here, before = stops[row], stops[after]
    here.vehicle, here.previous, here.next = before.vehicle, after, before.next
    stops[before.next].previous = row
    before.next = row


@compiled
def unlink(stops: np.ndarray, row: int) -> None:
    """Take one stop out of its list, which then needs `retime`."""
    here = stops[row]
    stops[here.previous].next, stops[here.next].previous = here.next, here.previous
    here.vehicle = here.previous = here.next = NOWHERE


@compiled
def _passes(
    stops: np.ndarray,
    time: np.ndarray,
    pace: float,
    rider: int,
    pickup_after: int,
    dropoff_after: int,
) -> bool:
    """The exact test of an insertion, which leaves the list as it was."""
    vehicle = stops[pickup_after].vehicle
    kept = stops[pickup_after].leg, stops[dropoff_after].leg, stops[vehicle].limited
    link(stops, rider, pickup_after)
    link(stops, rider + 1, dropoff_after)
    for row in (pickup_after, rider, dropoff_after, rider + 1):
        here = stops[row]
        here.leg = pace * between(time, here.node, stops[here.next].node)
    valid = feasible(stops, vehicle)
    unlink(stops, rider + 1)
    unlink(stops, rider)
    stops[pickup_after].leg, stops[dropoff_after].leg, stops[vehicle].limited = kept
    return valid
