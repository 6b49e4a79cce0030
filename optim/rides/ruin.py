"""Taking a part of a plan apart: strings of stops that are close, and the tails of two lists.

The strings follow Christiaens and Vanden Berghe (2020), "Slack induction by string removals".
"""

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.draft import Draft
from fleetcast.optim.rides.insertion import unlink
from fleetcast.optim.rides.schedule import ROUNDING, between, retime
from fleetcast.optim.rides.stops import NOWHERE, Ways

NEIGHBOURS = 100
WAITING = 0.25  # what a gap between two windows counts, beside a drive of the same time
MOST_STRINGS = 3
LONGEST_STRING = 8  # in stops, each of which takes its rider's other stop along
SAME_LIST = 0.1  # the chance that a neighbour starts another string in a list that has lost one


def neighbours(stops: np.ndarray, ways: Ways, first_rider: int) -> np.ndarray:
    """[rider's stop, rank] the rows of the stops closest in place and time, itself first."""
    node, earliest, latest = (stops[x][first_rider:].copy() for x in ("node", "earliest", "latest"))
    count = min(NEIGHBOURS, len(node))
    closest = np.empty((len(node), count), np.int64)
    for stop in range(len(node)):
        gap = np.maximum(earliest - latest[stop], earliest[stop] - latest).clip(0)
        apart = ways.time[node[stop], node] + WAITING * gap
        apart[stop] = -1.0
        near = np.flatnonzero(apart <= np.partition(apart, count - 1)[count - 1])
        closest[stop] = near[np.argsort(apart[near], kind="stable")[:count]]
    return first_rider + closest


@compiled
def remove_strings(draft: Draft, closest: np.ndarray, rng: np.random.Generator) -> int:
    """Unlink the riders of strings through those stops. Returns how many are then `waiting`."""
    stops, _, touched, waiting, _ = draft
    strings, count = 1 + int(rng.random() * MOST_STRINGS), 0
    longest = 1 + rng.random() * (LONGEST_STRING - 1)
    for near in closest:
        vehicle = stops[near].vehicle
        if vehicle == NOWHERE or (touched[vehicle // 2] and rng.random() > SAME_LIST):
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
) -> None:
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
        return
    for _ in range(2):  # trading twice undoes it
        tail, other_tail = stops[cut].next, stops[other_cut].next
        _attach(stops, cut, other_tail, other + 1)
        _attach(stops, other_cut, tail, one + 1)
        if retime_used(stops, ways, one) & retime_used(stops, ways, other):
            return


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
