"""Taking a part of a plan apart: strings of stops that are close in place and time.

The strings follow Christiaens and Vanden Berghe (2020), "Slack induction by string removals".
"""

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.draft import Draft
from fleetcast.optim.rides.insertion import unlink
from fleetcast.optim.rides.problem import RideProblem
from fleetcast.optim.rides.schedule import ROUNDING, between, retime
from fleetcast.optim.rides.stops import NOWHERE, Ways

NEIGHBOURS = 100


def neighbours(problem: RideProblem, P) -> np.ndarray:
    """[rider's stop, rank] the rows of the closest stops by the drive and the gap between windows."""
    riders = problem.riders
    node, earliest, latest = riders.node.ravel(), riders.earliest.ravel(), riders.latest.ravel()
    closest = np.empty((len(node), min(NEIGHBOURS, len(node))), np.int32)
    for stop in range(len(node)):
        gap = np.maximum(np.maximum(earliest - latest[stop], earliest[stop] - latest), 0.0)
        apart = problem.time[node[stop], node] + P[0] * gap
        apart[stop] = -1.0
        near = np.flatnonzero(
            apart <= np.partition(apart, closest.shape[1] - 1)[closest.shape[1] - 1]
        )
        closest[stop] = near[np.argsort(apart[near], kind="stable")[: closest.shape[1]]]
    return closest + np.int32(problem.first_rider)


@compiled
def remove_strings(draft: Draft, closest: np.ndarray, rng: np.random.Generator, P) -> int:
    """Unlink the riders of strings through those stops. Returns how many are then `waiting`."""
    stops, _, touched, waiting = draft
    strings, count = 1 + int(rng.random() * P[1]), 0
    longest = 1 + rng.random() * P[2]
    for near in closest:
        vehicle = stops[near].vehicle
        if vehicle == NOWHERE or (touched[vehicle // 2] and rng.random() > P[3]):
            continue
        touched[vehicle // 2] = True
        length, row = 1 + int(rng.random() * longest), near
        for _ in range(int(rng.random() * length)):
            if stops[row].previous != vehicle:
                row = stops[row].previous
        for _ in range(length):
            if row == vehicle + 1:
                break
            rider, row = row - row % 2, stops[row].next
            if row == rider + 1:
                row = stops[row].next
            unlink(stops, rider)
            unlink(stops, rider + 1)
            waiting[count], count = rider, count + 1
        strings -= 1
        if not strings:
            break
    return count


@compiled
def swap_tails(
    stops: np.ndarray, ways: Ways, one: int, other: int, when: float, rng: np.random.Generator
) -> bool:
    """Let two vehicles trade all that follows a moment at which each is empty, if they can.

    For the first that is the last such moment before `when`.
    """
    time, pace, _ = ways
    cut, row, riding = one, stops[one].next, 0
    while row != one + 1 and stops[row].early < when:
        riding += 1 - 2 * (row % 2)
        cut, row = cut if riding else row, stops[row].next

    here, onward = stops[cut], stops[stops[cut].next]
    other_cut, row, riding, choices = NOWHERE, other, 0, 0
    while row != other + 1:
        there, following = stops[row], stops[stops[row].next]
        if not riding:
            over = here.early + here.dwell + pace * between(time, here.node, following.node)
            back = there.early + there.dwell + pace * between(time, there.node, onward.node)
            if over <= following.late + ROUNDING and back <= onward.late + ROUNDING:
                choices += 1
                if rng.random() * choices < 1:
                    other_cut = row
        row = there.next
        riding += 1 - 2 * (row % 2)
    if other_cut == NOWHERE:
        return False
    for attempt in range(2):  # trading twice undoes it
        tail, other_tail = stops[cut].next, stops[other_cut].next
        _attach(stops, cut, other_tail, other + 1)
        _attach(stops, other_cut, tail, one + 1)
        if retime_used(stops, ways, one) & retime_used(stops, ways, other):
            return attempt == 0
    return False


@compiled
def retime_used(stops: np.ndarray, ways: Ways, vehicle: int) -> bool:
    """`retime`, where a vehicle without riders stays at home and so breaks nothing."""
    return retime(stops, ways, vehicle) or stops[vehicle].next == vehicle + 1


@compiled
def _attach(stops: np.ndarray, last: int, row: int, old_end: int) -> None:
    """End a list with the stops from `row` up to `old_end`."""
    vehicle = stops[last].vehicle
    while row != old_end:
        stops[last].next, stops[row].previous, stops[row].vehicle = row, last, vehicle
        last, row = row, stops[row].next
    stops[last].next, stops[vehicle + 1].previous = vehicle + 1, last
