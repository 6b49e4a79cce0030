"""The routes and buses that save most time over walking (Peled et al., eq. 13 to 23)."""

import time
from collections.abc import Sequence

import numpy as np

from fleetcast.domain.transit import Route, RoutePlan
from fleetcast.optim.lp.deadlines import EXACT, solve_by
from fleetcast.optim.lp.program import Expression, Program, incidence
from fleetcast.optim.lp.solver import Solver, TimeLimitError
from fleetcast.optim.routes.screening import Shortlist, greedy_saving, screen
from fleetcast.optim.routes.shuttles import Options, RouteProblem, add_choice

MOST_PRICED = 2_000_000  # options x scenarios x pairs that are screened scenario by scenario
MOST_FLOWS = 150_000  # variables; options beyond them are left out, and count in the gap


def plan_routes(
    problem: RouteProblem,
    demand: np.ndarray,
    time_limit: float = 60.0,
    gap: float = 1e-4,
    start: Sequence[Route] = (),
) -> RoutePlan:
    """The plan with the best mean saving over `demand` [scenario, pair]."""
    deadline, gap = time.monotonic() + time_limit, max(gap, EXACT)
    travelled = np.flatnonzero(demand.any(0))
    options, demand = problem.options.for_pairs(travelled), demand[:, travelled]
    first = _positions(problem, start) or problem.fallback
    everything, unbounded = np.arange(len(options)), np.full(len(options), np.inf)
    short = Shortlist(everything, unbounded, first, greedy_saving(options, first, demand))
    for priced in [demand.mean(0)[None], demand][: len(demand)]:
        if len(priced) == 1 or len(short.options) * demand.size <= MOST_PRICED:
            short = screen(options, problem.shuttles, demand, short, priced, gap, deadline)

    plan, bound = short.plan, short.bounds.max(initial=0)
    saving = _saving(options, plan, demand)
    if bound > saving * (1 + gap):
        found, bound = _solve(problem, options, demand, short, gap, deadline)
        saving, plan = max((saving, plan), (_saving(options, found, demand), found))
    for route in plan:  # a route that adds nothing is no part of the plan
        others = tuple(other for other in plan if other != route)
        covered = options.calls[list(others)].any(0).all()
        if covered and greedy_saving(options, others, demand) >= saving * (1 - 1e-12):
            plan = others
    reached = max(1 - saving / bound, 0.0) if bound > 0 else 0.0
    timed_out = reached > gap and time.monotonic() >= deadline
    return RoutePlan(tuple(sorted(options.routes[list(plan)])), saving, reached, timed_out)


def saving_of(problem: RouteProblem, routes: Sequence[Route], demand: np.ndarray) -> float:
    """The mean rider-seconds that these routes save on `demand` [scenario, pair]."""
    return _saving(problem.options, _positions(problem, routes), demand)


def _positions(problem: RouteProblem, routes: Sequence[Route]) -> tuple[int, ...]:
    return tuple(sorted(problem.position[route] for route in routes))


def _saving(options: Options, plan: tuple[int, ...], demand: np.ndarray) -> float:
    chosen = options[list(plan)]
    best = chosen.gain.max(0, initial=0)
    wanted = demand @ ((chosen.gain == best) & (best > 0)).T
    if len(plan) < 2 or (wanted <= chosen.capacity).all():
        return greedy_saving(options, plan, demand)
    program = Program()
    add_riders(program, chosen, demand, Expression.of(np.ones(len(plan))))
    return -Solver(program).solve().objective


def _solve(
    problem: RouteProblem,
    options: Options,
    demand: np.ndarray,
    short: Shortlist,
    gap: float,
    deadline: float,
) -> tuple[tuple[int, ...], float]:
    """The best plan among the shortlist, and a bound on all plans."""
    order = np.argsort(-short.bounds, kind="stable")
    flows = (options.gain[short.options[order]] > 0) @ (demand > 0).sum(0)
    fits = np.cumsum(flows) <= MOST_FLOWS
    offered = np.union1d(short.options[order[fits]], short.plan).astype(int)
    program = Program()
    chosen = add_choice(program, options[offered], problem.shuttles)
    add_riders(program, options[offered], demand, chosen)
    try:
        # On this program, HiGHS's presolve takes far longer than the solve, and overruns limits.
        start = {"chosen": np.isin(offered, short.plan)}
        found = solve_by(program, deadline, gap, start, presolve="off")
    except TimeLimitError:
        return short.plan, short.bounds.max()
    bound = min(max(-found.bound, short.bounds[order[~fits]].max(initial=0)), short.bounds.max())
    return tuple(offered[found["chosen"] > 0.5].tolist()), bound


def add_riders(program: Program, options: Options, demand: np.ndarray, chosen: Expression) -> None:
    """Riders take a chosen route that saves them time, or walk (eq. 17 to 19 and 22)."""
    scenario, option, pair = np.nonzero((demand[:, None] > 0) & (options.gain > 0))
    riders = program.variable("riders", pair.shape, cost=-options.gain[option, pair] / len(demand))

    def summed(by: np.ndarray, size: int) -> Expression:
        return (riders @ incidence(scenario * size + by, len(demand) * size)).reshape(-1, size)

    program.require("demand", summed(pair, demand.shape[1]) <= demand)
    program.require("capacity", summed(option, len(options)) <= chosen * options.capacity)
    program.require("only_if_chosen", riders <= chosen[option] * demand[scenario, pair])
