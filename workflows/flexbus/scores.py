"""How plans fare on days: by the model, and by real routing."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fleetcast.domain.flexbus import BusScore, Interval
from fleetcast.optim.flexbus.problem import AD_HOC, BusProblem, Outlook, Requests
from fleetcast.optim.flexbus.routing import routed
from fleetcast.optim.flexbus.scoring import REAL_STEPS, Scorer
from fleetcast.sim.compare import paired_interval
from fleetcast.workflows.flexbus.ground import Ground
from fleetcast.workflows.flexbus.past import Past

Plans = Mapping[str, np.ndarray]
Scores = dict[str, BusScore]


def scored(scorer: Scorer, plans: Plans, assigned: Plans | None = None) -> Scores:
    """By plan, with savings over the last. `assigned` has each request's bus, if that is known."""
    if assigned is None:
        distinct = {plan.tobytes(): plan for plan in plans.values()}
        found = {key: scorer.assign(plan)[0] for key, plan in distinct.items()}
        assigned = {name: found[plan.tobytes()] for name, plan in plans.items()}
    outcomes = {name: scorer.outcome(plan, assigned[name]) for name, plan in plans.items()}
    asked, baseline = (
        scorer.requests.by_day(np.ones(len(scorer.requests))),
        [*outcomes.values()][-1][0],
    )
    return {
        name: BusScore(
            len(cost),
            _not_negative(paired_interval(cost)),
            _share(served, asked),
            paired_interval(baseline - cost),
        )
        for name, (cost, served) in outcomes.items()
    }


def on_unseen_days(
    problem: BusProblem,
    plans: Plans,
    past: Past,
    outlook: Outlook,
    ground: Ground | None,
    own_detours: bool,
    random: np.random.Generator,
) -> dict[str, Scores]:
    """By the model, and with a `ground` also routed. Without `own_detours` those are drawn."""
    drawn = outlook.stop_detours(past.ends, random)
    requests = Requests(len(past.dates), past.day, past.ends, past.party, drawn)
    if ground is None:
        return {"unseen": scored(Scorer(problem, requests), plans)}
    points = ground.placed(past, random)
    used = {problem.routes[route] for plan in plans.values() for route in np.flatnonzero(plan)}
    modelled, real = ({name: np.full(len(requests), AD_HOC) for name in plans} for _ in range(2))
    for day in np.unique(past.day):
        rows = np.flatnonzero(past.day == day)
        streets, detour = ground.streets(used, past.ends[rows], points[rows])
        own = replace(requests.take(rows), days=1, day=np.zeros(len(rows), int))
        own = replace(own, detour=detour) if own_detours else own
        scorer = Scorer(problem, own)
        for name, plan in plans.items():
            modelled[name][rows] = wanted = scorer.assign(plan, REAL_STEPS)[0]
            real[name][rows] = routed(problem, plan, own, wanted, streets)[0]
    scorer = Scorer(problem, requests)
    return {"unseen": scored(scorer, plans, modelled), "routed": scored(scorer, plans, real)}


def _share(served: np.ndarray, asked: np.ndarray) -> Interval:
    """Of all days' requests together, with the interval of a ratio."""
    if not asked.any():
        return np.nan, np.nan, np.nan
    share = served.sum() / asked.sum()
    _, low, high = np.clip(paired_interval(share + (served - share * asked) / asked.mean()), 0, 1)
    return float(share), float(low), float(high)


def _not_negative(interval: Interval) -> Interval:
    mean, low, high = interval
    return mean, max(low, 0.0), high
