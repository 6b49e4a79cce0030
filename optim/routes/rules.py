"""From a forecast's samples to one plan, in four ways (Peled et al., 4.2.3 and 5.2)."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from fleetcast.domain.studies import PlannedHour
from fleetcast.domain.transit import Route, RoutePlan
from fleetcast.optim.routes.search import plan_routes, saving_of
from fleetcast.optim.routes.shuttles import RouteProblem


def plan_hour(
    problem: RouteProblem,
    time: int,
    samples: np.ndarray,
    quantiles: np.ndarray,
    truth: np.ndarray | None,
    time_limit: float,
    gap: float,
) -> PlannedHour:
    """Plan by each rule from `samples` [sample, pair] and the median and 95% `quantiles` [2, pair].

    With the `truth` [pair], which no rule sees, the plans are scored against hindsight.
    """
    solve = partial(plan_routes, problem, time_limit=time_limit, gap=gap)
    distinct, which = np.unique(samples, axis=0, return_inverse=True)
    optima = [solve(sample[None]) for sample in distinct]
    commonest, share = most_frequent([optima[sample] for sample in which])
    plans = {
        "most_frequent": RoutePlan(
            commonest,
            saving_of(problem, commonest, samples),
            max(plan.gap for plan in optima),
            any(plan.timed_out for plan in optima),
        ),
        "best_mean": solve(samples, start=commonest),
        "median": solve(quantiles[:1]),
        "q95": solve(quantiles[1:]),
    }
    expected = {rule: saving_of(problem, plan.routes, samples) for rule, plan in plans.items()}
    if truth is None:
        return PlannedHour(time, plans, share, expected)
    realised = {rule: saving_of(problem, plan.routes, truth[None]) for rule, plan in plans.items()}
    leader = plans[max(realised, key=realised.__getitem__)]
    return PlannedHour(
        time, plans, share, expected, realised, solve(truth[None], start=leader.routes)
    )


def most_frequent(optima: Sequence[RoutePlan]) -> tuple[tuple[Route, ...], float]:
    """The published rule (eq. 27): the commonest of the samples' own optima, and its share."""
    routes, count = Counter(plan.routes for plan in optima).most_common(1)[0]
    return routes, count / len(optima)
