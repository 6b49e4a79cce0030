"""The default method: from several starts, make the changes that truly lower the objective.

A round tries a few other values for each entry, closing and reopening among them. An integer
program then combines them within the limits, with fewer changes if their gains do not add up.
"""

import time
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from fleetcast.optim.feeders.limits import Limits
from fleetcast.optim.feeders.objectives import Objective

MOST_CHANGES = (10_000, 8, 4, 2)
GAIN = 1e-7  # of the objective; less may be the error of the waits


def searched(
    objective: Objective, limits: Limits, starts: Iterable[np.ndarray], time_limit: float
) -> tuple[np.ndarray | None, bool]:
    """The best plan, if the limits allow any, and whether the time ran out."""
    deadline, found = time.perf_counter() + time_limit, []
    for start in starts:
        if (plan := start if limits.allows(start) else limits.nearest(start)) is None:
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
    values = [limits.clipped(_others(x, limits.least_open[at]), at) for at, x in enumerate(plan)]
    for most in MOST_CHANGES:
        trial = limits.best(values, partial(_rise, objective, plan), (plan, most))
        if trial is not None and limits.allows(trial) and objective(trial) < now - GAIN * abs(now):
            return trial
    return None


def _rise(objective: Objective, plan: np.ndarray, entry: int, value: int) -> float:
    trial = plan.copy()
    trial[entry] = value
    return objective(trial) - objective(plan)


def _others(value: int, least: int) -> np.ndarray:
    if value == 0:
        return least * np.array([0, 1, 2, 4, 8])
    return np.array([0, round(0.7 * value), value - 1, value, value + 1, round(1.4 * value)])
