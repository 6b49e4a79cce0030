"""The default method: improve a plan directly, on the days that are drawn for planning."""

import time
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from fleetcast.optim.flexbus.scoring import Group, Scorer

MOST_ENUMERATED = 1500  # plans of one group of routes
SCREENING_DAYS = 24  # a change that is clearly worse on so many is not tried on the rest
GAIN = 1e-9


def improved(
    scorer: Scorer, starts: Sequence[np.ndarray], time_limit: float
) -> tuple[np.ndarray, bool]:
    """A plan that is no worse on these days than any start, and whether the time ran out."""
    deadline, fleet = time.perf_counter() + time_limit, scorer.problem.fleet
    plan = min(starts, key=scorer.cost).copy()
    for group in scorer.groups:
        plan[group.routes] = _enumerated(group, plan[group.routes], fleet - plan.sum())
    rivals = _rivals(scorer)
    settled = False
    while not settled:
        settled = True
        for route in range(len(plan)):
            for trial in _changes(plan.copy(), route, rivals[route], fleet):
                if time.perf_counter() > deadline:
                    return plan, True
                if _is_better(scorer, trial, plan):
                    plan, settled = trial, False
                    break
    return plan, False


def _enumerated(group: Group, buses: np.ndarray, spare: float) -> np.ndarray:
    """The best of all its plans that could be better than `buses`, if those are few."""
    cost, days = group.filler.problem.cost, group.filler.requests.days
    least = group.costs(buses, days).mean()
    most = np.minimum(least // cost, buses.sum() + spare).astype(int)
    if np.prod(most + 1.0) > MOST_ENUMERATED:
        return buses
    allowed = buses.sum() + spare
    for trial in map(np.array, product(*(range(count + 1) for count in most))):
        hopeful = cost @ trial < least and trial.sum() <= allowed
        if hopeful and (total := group.costs(trial, days).mean()) < least - GAIN:
            buses, least = trial, total
    return buses


def _rivals(scorer: Scorer) -> np.ndarray:
    """[route, route] whether they can carry some of the same requests."""
    serves = scorer.problem.serves(np.unique(scorer.requests.ends, axis=0)).astype(int)
    return serves @ serves.T > 0


def _changes(
    plan: np.ndarray, route: int, rivals: np.ndarray, fleet: float
) -> Iterator[np.ndarray]:
    """A bus fewer on the route, or one more: a new one, or in place of another."""
    one, full = np.eye(len(plan), dtype=int), plan.sum() >= fleet
    if plan[route]:
        yield plan - one[route]
    if not full:
        yield plan + one[route]
    others = [other for other in np.flatnonzero(plan) if other != route]
    for other in others:
        if full or rivals[other]:
            yield plan + one[route] - one[other]


def _is_better(scorer: Scorer, trial: np.ndarray, plan: np.ndarray) -> bool:
    changed = [x for x in scorer.groups if (trial[x.routes] != plan[x.routes]).any()]

    def rise(days: int) -> np.ndarray:
        rises = [x.costs(trial[x.routes], days) - x.costs(plan[x.routes], days) for x in changed]
        return np.sum(rises, 0)

    days = scorer.requests.days
    if days > 2 * SCREENING_DAYS:
        early = rise(SCREENING_DAYS)
        if early.mean() > early.std() / np.sqrt(SCREENING_DAYS):
            return False
    return bool(rise(days).mean() < -GAIN)
