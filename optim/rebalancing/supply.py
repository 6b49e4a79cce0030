"""When and where busy vehicles will be free.

All is affine in the demand and the fleet, so the layer can pass expressions through it.
"""

from typing import Any

import numpy as np
from scipy import sparse

from fleetcast.optim.rebalancing.arcs import delayed, to_nearest
from fleetcast.optim.rebalancing.problem import MivrProblem

ByStep = Any  # [step, zone]: an array, or an expression of the layer's inputs


def of_busy(problem: MivrProblem) -> ByStep:
    """Drop-offs of the vehicles that are busy now: as known, or else as P and Q have them."""
    if problem.dropoffs is not None:
        return problem.dropoffs
    first_step = np.arange(problem.demand.shape[0])[:, None] == 0
    return _by_transitions(problem, problem.occupied * first_step, first_lag=0)


def of_trips(problem: MivrProblem, demand: ByStep, pickup_time: float) -> ByStep:
    """Drop-offs of the trips that are yet to start, each `pickup_time` after its request."""
    if problem.destinations is None:
        return _by_transitions(problem, demand, first_lag=1)
    steps, zones = demand.shape
    seconds = np.where(problem.reachable, problem.travel_time, np.inf)
    np.fill_diagonal(seconds, to_nearest(problem, problem.travel_time))
    duration = (seconds + pickup_time) / problem.interval
    origin, end = np.nonzero((duration < steps) & (problem.destinations > 0))
    # A trip starts at any time in its step, so it ends in one of two steps.
    rest, lag = np.modf(duration[origin, end])
    column, share = lag.astype(int) * zones + end, problem.destinations[origin, end]
    rows, shape = np.searchsorted(origin, np.arange(zones + 1)), (zones, (steps + 1) * zones)
    ends: Any = sum(
        demand @ sparse.csr_array((share * part, column + later, rows), shape)
        for part, later in ((1 - rest, 0), (rest, zones))
    )
    by_lag = ends.reshape(steps, steps + 1, zones)
    return sum(delayed(by_lag[:, lag], lag) for lag in range(steps))


def _by_transitions(problem: MivrProblem, busy: ByStep, first_lag: int) -> ByStep:
    """Drop-offs of vehicles that become busy in each step, as P and Q carry them on."""
    total = np.zeros(busy.shape)
    for lag in range(first_lag, len(total)):
        total = total + delayed(busy @ problem.become_vacant, lag)
        busy = busy @ problem.stay_occupied
    return total
