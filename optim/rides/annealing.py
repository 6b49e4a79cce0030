"""The inner loop of the search: ruin, recreate, and keep the change if it is good enough."""

import math

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.draft import Draft, cost_of, settle
from fleetcast.optim.rides.recreate import Terms, recreate, shuffle
from fleetcast.optim.rides.ruin import remove_strings, retime_used, swap_tails
from fleetcast.optim.rides.stops import NOWHERE, Ways

RETRIED = 5  # refused riders, in one iteration


@compiled
def anneal(
    draft: Draft,
    ways: Ways,
    terms: Terms,
    closest: np.ndarray,
    refused: np.ndarray,
    best: np.ndarray,
    record: np.ndarray,
    iterations: int,
    temperature: float,
    fleet: int,
    impatience: float,
    enough: int,
    rng: np.random.Generator,
    P,
) -> int:
    """Returns the iterations done, which are fewer once at most `enough` riders are refused."""
    stops, accepted, touched, waiting = draft
    first = 2 * len(touched)
    touched[:] = True
    cost, used = cost_of(stops, touched, terms.vehicle_cost)
    touched[:] = False
    missing = _list_refused(stops, first, terms.refusal, refused)

    for done in range(iterations):
        if missing <= enough:
            return done
        seed = first + int(rng.random() * len(closest))
        retried = min(missing, RETRIED)
        for count in range(retried):
            other = count + int(rng.random() * (missing - count))
            refused[count], refused[other] = refused[other], refused[count]
        if missing and rng.random() < P[7]:
            seed = refused[0] + seed % 2
        when = stops[seed].early if stops[seed].vehicle != NOWHERE else stops[seed].earliest
        count = remove_strings(draft, closest[seed - first], rng, P)
        valid = True
        for index in range(len(touched)):
            if touched[index]:
                valid &= retime_used(stops, ways, 2 * index)
        if valid and count and rng.random() < P[8]:
            one = accepted[waiting[0]].vehicle
            other = accepted[waiting[int(rng.random() * count)]].vehicle
            if other == one:
                other = 2 * int(rng.random() * len(touched))
            if other != one:
                touched[other // 2] = True
                swap_tails(stops, ways, one, other, when, rng)

        allowance = -temperature * math.log(1.0 - rng.random())
        for rider in refused[:retried]:
            waiting[count], count = rider, count + 1
            allowance += terms.refusal[rider]
        before, used_before = cost_of(accepted, touched, terms.vehicle_cost)
        after, used_after = cost_of(stops, touched, terms.vehicle_cost)
        riders, spare = waiting[:count], fleet - (used - used_before + used_after)
        allowance += before - after
        shuffle(stops, ways, riders, terms.refusal, rng, P)
        if (
            valid
            and spare >= 0
            and allowance > 0
            and recreate(stops, ways, terms, riders, touched, spare, allowance, rng, P)
        ):
            before, used_before = cost_of(accepted, touched, terms.vehicle_cost)
            after, used_after = cost_of(stops, touched, terms.vehicle_cost)
            cost, used = cost + (after - before), used + used_after - used_before
            settle(stops, accepted, touched, riders)
            missing = _list_refused(stops, first, terms.refusal, refused)
            if missing < record[0] or (missing == record[0] and cost < record[1] * (1 - 1e-12)):
                record[0], record[1] = missing, cost
                for row in range(len(stops)):
                    best[row] = stops[row].next
        else:
            settle(accepted, stops, touched, riders)
        for rider in refused[: missing if impatience else 0]:
            terms.refusal[rider] += impatience
    return iterations


@compiled
def _list_refused(stops: np.ndarray, first: int, refusal: np.ndarray, refused: np.ndarray) -> int:
    count = 0
    for rider in range(first, len(stops), 2):
        if stops[rider].vehicle == NOWHERE and refusal[rider]:
            refused[count], count = rider, count + 1
    return count
