"""Planning a day of bookings by ruin and recreate."""

import time
from dataclasses import replace

import numpy as np

from fleetcast.optim.rides.annealing import anneal
from fleetcast.optim.rides.draft import Draft, cost_of
from fleetcast.optim.rides.problem import RideProblem, Routes, plain_insertion
from fleetcast.optim.rides.recreate import Terms
from fleetcast.optim.rides.ruin import neighbours
from fleetcast.optim.rides.stops import NOWHERE

P = np.array([0.5, 4, 6, 0.1, 9, 0.1, 0.3, 0.5, 0.3, 0.5, 0.02, 0.4, 0.01, 1e9, 0.1, 0, 0, 0])


def solve(
    problem: RideProblem,
    time_limit: float,
    seed: int = 0,
    iterations: int | None = None,
    start: Routes | None = None,
) -> Routes:
    """The best routes found."""
    routes = start or plain_insertion(problem)
    if not (len(problem.riders) and len(problem.vehicles)):
        return routes
    r = problem.riders
    earliest, latest = r.earliest.copy(), r.latest.copy()
    earliest[:, 0] = np.maximum(earliest[:, 0], earliest[:, 1] - r.longest - r.dwell[:, 0])
    latest[:, 1] = np.minimum(latest[:, 1], latest[:, 0] + r.longest + r.dwell[:, 0])
    earliest[:, 1] = np.maximum(earliest[:, 1], earliest[:, 0] + r.dwell[:, 0])
    latest[:, 0] = np.minimum(latest[:, 0], latest[:, 1] - r.dwell[:, 0])
    problem = replace(problem, riders=replace(r, earliest=earliest, latest=latest))
    rng, fleet = np.random.default_rng(seed), len(problem.vehicles)
    closest = neighbours(problem, P)
    draft = Draft.of(problem.stops(routes), fleet)
    cost, _ = cost_of(draft.stops, np.ones(fleet, bool), float(problem.vehicle_cost))
    placed = sum(map(len, routes))
    scale = (cost - problem.vehicle_cost * sum(map(bool, routes))) / max(placed, 1)
    refusal = np.full(len(draft.stops), 1000 * scale + 2 * problem.vehicle_cost + 1)
    terms = Terms(float(problem.vehicle_cost), refusal, np.full(fleet, NOWHERE))
    best, record = draft.stops["next"].copy(), np.array([len(r) - placed // 2, cost])
    refused = np.zeros(len(r), np.int64)

    def run(count: int, share: float) -> None:
        heat = scale * P[9] * (P[10] / P[9]) ** share
        anneal(
            draft,
            problem.ways,
            terms,
            closest,
            refused,
            best,
            record,
            count,
            heat,
            fleet,
            0.0,
            -1,
            rng,
            P,
        )

    run(0, 0.0)
    began, done, share = time.perf_counter(), 0, 0.0
    while share < 1 and done < 2000 * len(r) ** 2:
        run(100, share)
        done += 100
        spent = time.perf_counter() - began
        share = spent / max(time_limit, 1e-9) if iterations is None else done / max(iterations, 1)
    draft.stops["next"] = best
    return problem.routes(draft.stops)
