"""The inner loop of the search: ruin, recreate, and keep the change if it is good enough."""

import math
from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.draft import Draft, cost_of, settle
from fleetcast.optim.rides.recreate import Terms, recreate, shuffle
from fleetcast.optim.rides.ruin import remove_strings, retime_used, swap_tails
from fleetcast.optim.rides.stops import NOWHERE, Ways

RETRIED = 5  # refused riders in one iteration, at most
AROUND_REFUSED = 0.5  # the chance that the ruin is around one of them
TAILS = 0.6  # the chance that two vehicles try to trade tails after it


class Best(NamedTuple):
    """The best plan that was accepted."""

    following: np.ndarray  # [row] its `next`
    score: np.ndarray  # the riders that it refuses, of those who are tried, and its cost


@compiled
def anneal(
    draft: Draft,
    ways: Ways,
    terms: Terms,
    closest: np.ndarray,
    best: Best,
    iterations: int,
    temperature: float,
    impatience: float,
    rng: np.random.Generator,
) -> None:
    """Each iteration that a rider stays refused adds `impatience` to the cost of that."""
    stops, accepted, touched, waiting, refused = draft
    vehicle_cost, _, refusal, _ = terms
    first_rider = 2 * len(touched)
    touched[:] = True
    cost, used = cost_of(stops, touched, vehicle_cost)
    touched[:] = False
    missing = _list_refused(stops, first_rider, refusal, refused)

    for _ in range(iterations):
        retried = min(missing, RETRIED)
        for count in range(retried):
            other = count + int(rng.random() * (missing - count))
            refused[count], refused[other] = refused[other], refused[count]
        centre = first_rider + int(rng.random() * len(closest))
        if missing and rng.random() < AROUND_REFUSED:
            centre = refused[0] + centre % 2
        count, valid = _ruin(draft, ways, closest[centre - first_rider], rng)

        # What the change may cost is drawn first, so that most bad ones are given up early.
        before, used_before = cost_of(accepted, touched, vehicle_cost)
        after, used_after = cost_of(stops, touched, vehicle_cost)
        allowance = before - after - temperature * math.log(1.0 - rng.random())
        for rider in refused[:retried]:
            waiting[count], count, allowance = rider, count + 1, allowance + refusal[rider]
        riders, in_use = waiting[:count], used - used_before + used_after
        shuffle(stops, ways, riders, refusal, rng)

        if valid and recreate(draft, ways, terms, riders, in_use, allowance, rng):
            before, used_before = cost_of(accepted, touched, vehicle_cost)
            after, used_after = cost_of(stops, touched, vehicle_cost)
            cost, used = cost + (after - before), used - used_before + used_after
            settle(stops, accepted, touched, riders)
            missing = _list_refused(stops, first_rider, refusal, refused)
            if missing < best.score[0] or (missing == best.score[0] and cost < best.score[1]):
                best.score[0], best.score[1] = missing, cost
                for row in range(len(stops)):
                    best.following[row] = stops[row].next
        else:
            settle(accepted, stops, touched, riders)
        if impatience:
            for rider in refused[:missing]:
                refusal[rider] += impatience


@compiled
def _ruin(
    draft: Draft, ways: Ways, closest: np.ndarray, rng: np.random.Generator
) -> tuple[int, bool]:
    """How many riders were removed, and whether the lists are feasible without them."""
    stops, accepted, touched, waiting, _ = draft
    count = remove_strings(draft, closest, rng)
    for index in range(len(touched)):
        if touched[index] and not retime_used(stops, ways, 2 * index):
            return count, False
    if count and rng.random() < TAILS:
        one = accepted[waiting[0]].vehicle
        other = accepted[waiting[int(rng.random() * count)]].vehicle
        if other == one:
            other = 2 * int(rng.random() * len(touched))
        if other != one:
            touched[other // 2] = True
            swap_tails(stops, ways, one, other, accepted[waiting[0]].early, rng)
    return count, True


@compiled
def _list_refused(
    stops: np.ndarray, first_rider: int, refusal: np.ndarray, refused: np.ndarray
) -> int:
    count = 0
    for rider in range(first_rider, len(stops), 2):
        if stops[rider].vehicle == NOWHERE and refusal[rider]:
            refused[count], count = rider, count + 1
    return count
