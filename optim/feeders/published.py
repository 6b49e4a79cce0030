"""The thesis's Algorithm 1: linear programs in a box, with shares linearised and waits frozen."""

import time
from collections.abc import Iterable
from functools import partial
from itertools import islice

import numpy as np

from fleetcast.optim.feeders.limits import Limits
from fleetcast.optim.feeders.objectives import Disutility
from fleetcast.optim.lp.program import Program
from fleetcast.optim.lp.solver import Solver

STARTS = ROUNDS = 15
TOLERANCE = 0.1  # minutes, over all riders
RUN_STEP = 0.1 / 300  # runs a second in each direction
VEHICLE_STEP, FACTOR_STEP = 10, 0.1
NUDGE = 1e-3  # for the slopes; no unit is less, since a closed line has none


def published_plan(
    objective: Disutility, limits: Limits, starts: Iterable[np.ndarray], time_limit: float
) -> tuple[np.ndarray | None, bool]:
    """The best plan, and whether the time ran out.

    Its steps often make things worse, so each start competes too, and its best point is rounded.
    """
    deadline, found, late = time.perf_counter() + time_limit, [], False
    for start in islice(starts, STARTS):
        if (plan := limits.nearest(start)) is None:
            return None, False
        points, before = [plan.astype(float)], np.inf
        for _ in range(ROUNDS):
            point, now = _step(objective, limits, points[-1])
            points.append(point)
            late = time.perf_counter() > deadline
            if late or abs(now - before) < 60 * TOLERANCE:
                break
            before = now
        rounded = limits.nearest(min(points[1:], key=partial(_true_cost, objective)))
        found += [plan] if rounded is None else [plan, rounded]
        if late:
            break
    return min(found, key=objective), late


def _true_cost(objective: Disutility, point: np.ndarray) -> float:
    factors, units = objective.problem.factors, point[:-1].reshape(-1, objective.problem.units)
    factor = float(np.interp(point[-1], np.arange(len(factors)), factors))
    return sum(objective.of_period(period, own, factor) for period, own in enumerate(units))


def _step(objective: Disutility, limits: Limits, point: np.ndarray) -> tuple[np.ndarray, float]:
    """The next point, and its seconds by the linear program (6.35)."""
    problem, factors = objective.problem, objective.problem.factors
    spacing = factors[1] - factors[0] if len(factors) > 1 else 1.0
    runs = RUN_STEP * problem.seconds[:, None] * problem.lines.directions
    box = np.c_[runs, np.full((len(runs), len(problem.crossing)), VEHICLE_STEP)]
    box = np.append(box, FACTOR_STEP / spacing)
    lower, upper = np.maximum(limits.lower - point, -box), np.minimum(limits.upper - point, box)

    total, cost, crowds = 0.0, np.zeros(len(point)), []
    for period, entries in enumerate(np.arange(len(point) - 1).reshape(len(runs), -1)):
        entries = np.append(entries, len(point) - 1)
        own = np.append(point[entries[:-1]].clip(NUDGE), factors[0] + spacing * point[-1])
        frozen = objective.waits(period, own[:-1])
        trials = own + NUDGE * np.vstack([np.zeros(len(own)), np.eye(len(own))])
        base, *nudged = (_terms(objective, period, trial, frozen) for trial in trials)
        slopes = (np.array(nudged) - base) / NUDGE
        slopes[-1] *= spacing
        total += base[0]
        cost[entries] += slopes[:, 0]
        crowds.append((entries, base[1:], slopes[:, 1:]))

    program = Program()
    step = program.variable(
        "step", point.shape, cost=cost * objective.per_rider, lower=lower, upper=upper
    )
    spare = max(limits.budget - limits.price @ point, 0)
    program.require("budget", (step * limits.price).sum() <= spare)
    for period, (entries, excess, slopes) in enumerate(crowds):
        left = program.variable(
            f"left_{period}", excess.shape, cost=problem.seconds[period] * objective.per_rider
        )
        program.require(f"room_{period}", left >= step[entries] @ slopes + excess)
    solution = Solver(program).solve()
    return (point + solution["step"]).clip(
        limits.lower, limits.upper
    ), total + solution.objective / objective.per_rider


def _terms(objective: Disutility, period: int, point: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """The seconds on the way, then each service's riders beyond its room."""
    choices = objective.choices(period, point[:-1], point[-1])
    excess = choices.load - objective.problem.room(period, point[:-1])
    return np.r_[objective.on_the_way(choices, waits), excess]
