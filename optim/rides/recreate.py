"""Putting the waiting riders of a draft back, one by one, where each adds least."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.insertion import Weights, cheapest, insert
from fleetcast.optim.rides.stops import NOWHERE, Ways


class Terms(NamedTuple):
    """What a plan costs besides its distance, and which vehicles it may use."""

    vehicle_cost: float
    refusal: np.ndarray  # [row] of a rider
    twin: np.ndarray  # [vehicle] the row of the last before it that is just the same, or NOWHERE


@compiled
def shuffle(
    stops: np.ndarray,
    ways: Ways,
    riders: np.ndarray,
    refusal: np.ndarray,
    rng: np.random.Generator,
    P,
) -> None:
    """Order riders at random, and then perhaps by a rule that is drawn too."""
    for count in range(len(riders)):
        other = int(rng.random() * (count + 1))
        riders[count], riders[other] = riders[other], riders[count]
    rule = int(rng.random() * P[4])
    for count in range(len(riders) if rule < 5 else 0):
        rider = riders[count]
        on, off = stops[rider], stops[rider + 1]
        if rule == 0:
            on.trial = on.earliest
        elif rule == 1:
            on.trial = -off.latest
        elif rule == 2:
            on.trial = -ways.cost[off.node, on.node]
        elif rule == 3:
            on.trial = -on.load
        else:
            on.trial = -refusal[rider]
        while count and stops[riders[count - 1]].trial > on.trial:
            riders[count], count = riders[count - 1], count - 1
        riders[count] = rider


@compiled
def recreate(
    stops: np.ndarray,
    ways: Ways,
    terms: Terms,
    riders: np.ndarray,
    touched: np.ndarray,
    spare: int,
    allowance: float,
    rng: np.random.Generator,
    P,
) -> bool:
    """Place or refuse each, with up to `spare` more vehicles. Gives up at a cost of `allowance`."""
    vehicle_cost, refusal, twin = terms
    distance = Weights(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    blink = P[5] if rng.random() < P[6] else 0.0
    for rider in riders:
        least, pickup_after, dropoff_after = min(allowance, refusal[rider]), NOWHERE, NOWHERE
        for index in range(len(twin)):
            vehicle, opening = 2 * index, 0.0
            if stops[vehicle].next == vehicle + 1:
                if spare <= 0 or (twin[index] >= 0 and stops[twin[index]].next == twin[index] + 1):
                    continue
                opening = vehicle_cost + stops[vehicle].leg_cost
            if blink and rng.random() < blink:
                continue
            cost, before, row = cheapest(stops, ways, distance, rider, vehicle, least - opening)
            if cost < np.inf:
                least, pickup_after, dropoff_after = cost + opening, before, row
        allowance -= least
        if allowance <= 0:
            return False
        if pickup_after != NOWHERE:
            vehicle = stops[pickup_after].vehicle
            touched[vehicle // 2] = True
            spare -= stops[vehicle].next == vehicle + 1
            if not insert(stops, ways, rider, pickup_after, dropoff_after):
                return False
    return True
