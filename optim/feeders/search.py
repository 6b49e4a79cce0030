"""The default method: from several starts, make the changes that truly lower the objective.

A round tries a few other values for each entry, closing and reopening among them. An integer
program then combines them within the limits, with fewer changes if their gains do not add up.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np

from fleetcast.optim.feeders.limits import Limits
from fleetcast.optim.feeders.objectives import Objective

FACTORS = np.array([0, 0.7, 0.9, 1, 1.05, 1.1, 1.4, 2])
OPENING_SHARES = np.array([0.03, 0.1, 0.25, 0.5, 0.9])  # of the budget
GAIN = 1e-7  # of the objective; less may be the error of the waits


def searched(
    objective: Objective, limits: Limits, starts: Iterable[np.ndarray], time_limit: float
) -> tuple[np.ndarray | None, bool]:
    """The best plan, if the limits allow any, and whether the time ran out."""
    deadline, found = time.perf_counter() + time_limit, []
    for start in starts:
        if (plan := start.astype(int) if limits.allows(start) else limits.nearest(start)) is None:
            return None, False
        while (late := time.perf_counter() > deadline) is False:
            if (better := _improved(objective, limits, plan)) is None:
                break
            plan = better
        found.append(plan)
        if late:
            break
    return min(found, key=objective), late


def random_starts(limits: Limits, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Without end: the budget spread at random over more or fewer of the entries."""
    priced = (limits.price > 0) & (limits.upper > 0)
    while True:
        share = random.exponential(size=len(priced)) * priced
        share *= random.random(len(priced)) < random.uniform(0.3, 1)
        target = limits.budget * share / max(share.sum(), 1e-9) / np.where(priced, limits.price, 1)
        target[-1] = random.integers(limits.upper[-1] + 1)
        yield target


def _improved(objective: Objective, limits: Limits, plan: np.ndarray) -> np.ndarray | None:
    now = objective(plan)
    values = [_others(limits, entry, value) for entry, value in enumerate(plan)]
    rise, most = cache(partial(_rise, objective, plan)), len(plan)
    values = [
        _undominated(own, partial(rise, at), plan[at], limits.price[at])
        for at, own in enumerate(values)
    ]
    while most:
        trial = limits.best(values, rise, (plan, most))
        if trial is None or not limits.allows(trial):
            return None
        if objective(trial) < now - GAIN * abs(now):
            return trial
        most = int((trial != plan).sum()) * 3 // 5
    return None


def _undominated(
    values: np.ndarray, rise: Callable[[int], float], now: int, price: float
) -> np.ndarray:
    """Without those that cost more than the present open value, and are no better."""
    return np.array(
        [
            x
            for x in values.tolist()
            if not (now and price * (x - now) >= 0 and x != now and rise(x) >= 0)
        ]
    )


def _rise(objective: Objective, plan: np.ndarray, entry: int, value: int) -> float:
    trial = plan.copy()
    trial[entry] = value
    return objective(trial) - objective(plan)


def _others(limits: Limits, entry: int, value: int) -> np.ndarray:
    """Service pays better the more there is of it, so a closed entry is tried large too."""
    others = np.r_[value - 1, value + 1, np.round(value * FACTORS)]
    if (price := limits.price[entry]) and not value:
        others = np.r_[0, 1, limits.budget * OPENING_SHARES // price]
    return limits.clipped(others, entry)
