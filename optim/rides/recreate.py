"""Putting the waiting riders of a draft back, one by one, where each adds least."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.draft import Draft
from fleetcast.optim.rides.insertion import cheapest, insert
from fleetcast.optim.rides.problem import DISTANCE
from fleetcast.optim.rides.stops import NOWHERE, Ways

RULES = 5
BY_RULE = 1 / 3  # the chance that riders are sorted, and not left in a random order
BLINKING = 0.1  # the chance that an iteration overlooks vehicles
BLINK = 0.2  # and then, that a rider overlooks a given one


class Terms(NamedTuple):
    """What a plan costs besides its distance, and how many vehicles it may use."""

    vehicle_cost: float
    fleet: int
    refusal: np.ndarray  # [row] the cost of leaving that rider out; 0 for one who is never tried
    twin: np.ndarray  # [vehicle] the row of the last before it that is just the same, or NOWHERE


@compiled
def shuffle(
    stops: np.ndarray, ways: Ways, riders: np.ndarray, refusal: np.ndarray, rng: np.random.Generator
) -> None:
    """Order riders at random, and then perhaps by a rule. Their `trial` holds the key."""
    for count in range(len(riders)):
        other = int(rng.random() * (count + 1))
        riders[count], riders[other] = riders[other], riders[count]
    rule = int(rng.random() * RULES / BY_RULE)
    if rule >= RULES:
        return
    for count in range(len(riders)):
        rider, rank = riders[count], count
        on, off = stops[rider], stops[rider + 1]
        direct = ways.cost[off.node, on.node]
        on.trial = (on.earliest, -off.latest, -direct, -1.0 * on.load, -refusal[rider])[rule]
        while rank and stops[riders[rank - 1]].trial > on.trial:
            riders[rank], rank = riders[rank - 1], rank - 1
        riders[rank] = rider


@compiled
def recreate(
    draft: Draft,
    ways: Ways,
    terms: Terms,
    riders: np.ndarray,
    used: int,
    allowance: float,
    rng: np.random.Generator,
) -> bool:
    """Place or refuse each rider. Gives up as soon as that has cost the whole allowance."""
    stops, touched = draft.stops, draft.touched
    vehicle_cost, fleet, refusal, twin = terms
    blinking = rng.random() < BLINKING
    for rider in riders:
        least, pickup_after, dropoff_after = min(allowance, refusal[rider]), NOWHERE, NOWHERE
        for index in range(len(twin)):
            vehicle, like, opening = 2 * index, twin[index], 0.0
            if stops[vehicle].next == vehicle + 1:
                if used >= fleet or (like != NOWHERE and stops[like].next == like + 1):
                    continue
                opening = vehicle_cost + stops[vehicle].leg_cost
            if blinking and rng.random() < BLINK:
                continue
            cost, before, row = cheapest(stops, ways, DISTANCE, rider, vehicle, least - opening)
            if cost < np.inf:
                least, pickup_after, dropoff_after = cost + opening, before, row
        allowance -= least
        if allowance <= 0:
            return False
        if pickup_after != NOWHERE:
            vehicle = stops[pickup_after].vehicle
            touched[vehicle // 2] = True
            used += stops[vehicle].next == vehicle + 1
            if not insert(stops, ways, rider, pickup_after, dropoff_after):
                return False
    return allowance > 0 and used <= fleet
