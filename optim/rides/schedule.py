"""The exact test of a list of stops: is there any schedule that keeps every promise?

Leaving each stop as early as possible is not enough, since a rider who boards early may ride too
long. So times are raised along the list, and back along each limit on a ride, to the least that
all constraints allow. Those are a valid schedule unless there is none.
"""

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.stops import NOWHERE, Ways

ROUNDING = 1e-6  # by which a time may pass its limit


@compiled
def between(table: np.ndarray, origin: int, destination: int) -> float:
    """An entry of one of the `Ways`."""
    return 0.0 if destination == NOWHERE else table[destination, origin]


@compiled
def feasible(stops: np.ndarray, vehicle: int) -> bool:
    """Test a list by its legs as they stand, and leave its earliest schedule in `trial`."""
    here = stops[vehicle]
    here.trial, here.elapsed = here.earliest, 0.0
    free, valid, limited = here.seats - here.load, True, False
    while here.next != NOWHERE:
        row, step, time, elapsed = here.next, here.dwell + here.leg, here.trial, here.elapsed
        here = stops[row]
        here.trial, here.elapsed = max(here.earliest, time + step), elapsed + step
        free -= here.load
        valid &= free >= 0 and here.trial <= here.latest + ROUNDING
        if row % 2 and here.longest < np.inf:  # too long even without waiting on the way?
            first, limited = stops[row - 1], True
            valid &= here.elapsed - first.elapsed - first.dwell <= here.longest + ROUNDING
    stops[vehicle].limited = limited
    if not (valid and limited):
        return valid

    # No ride is too long in itself, so a later pickup never delays its own drop-off, and one
    # sweep from the end settles all.
    row = here.previous
    while row != NOWHERE:
        here = stops[row]
        if row % 2 == 0:
            pushed, time = here, stops[row + 1].trial - here.longest - here.dwell
            while time > pushed.trial:
                if time > pushed.latest + ROUNDING:
                    return False
                pushed.trial = time
                if pushed.next == NOWHERE:
                    break
                time += pushed.dwell + pushed.leg
                pushed = stops[pushed.next]
        row = here.previous
    return True


@compiled
def retime(stops: np.ndarray, ways: Ways, vehicle: int) -> bool:
    """Bring all that follows from a vehicle's list up to date, and say whether it is feasible."""
    time, pace, cost = ways
    here, aboard = stops[vehicle], 0
    while True:
        aboard += here.load
        here.aboard = aboard
        if here.next == NOWHERE:
            break
        following = stops[here.next]
        here.leg = pace * between(time, here.node, following.node)
        here.leg_cost = between(cost, here.node, following.node)
        here = following
    valid = feasible(stops, vehicle)

    here.early, here.late = here.trial, here.latest
    while here.previous != NOWHERE:
        following, here = here, stops[here.previous]
        here.early, here.late = here.trial, min(here.latest, following.late - here.leg - here.dwell)
        here.pickups_left = following.pickups_left + (here.load > 0)
        here.dropoffs_left = following.dropoffs_left + (here.load < 0)
    if valid and here.limited:
        _lower_latest(stops, vehicle)
    return valid


@compiled
def _lower_latest(stops: np.ndarray, vehicle: int) -> None:
    """The mirror of the sweep in `feasible`: a drop-off is no later than its ride allows."""
    row = stops[vehicle].next
    while row != NOWHERE:
        here = stops[row]
        if row % 2 and here.longest < np.inf:
            pulled, time = here, stops[row - 1].late + stops[row - 1].dwell + here.longest
            while time < pulled.late:
                pulled.late = time
                if pulled.previous == NOWHERE:
                    break
                pulled = stops[pulled.previous]
                time -= pulled.dwell + pulled.leg
        row = here.next
