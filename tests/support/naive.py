"""MIVR written densely in CVXPY, equation by equation, with none of fleetcast's builder."""

import cvxpy as cp
import numpy as np


def dense_mivr(problem, scenarios=None, chances=(1.0,)):
    """The objective and constraints, and the [scenario][step] totals served by zone."""
    scenarios = [problem.demand] if scenarios is None else scenarios
    steps, zones = problem.demand.shape
    distance = np.where(np.isfinite(problem.distance), problem.distance, 0)
    too_far_to_move = 1.0 * (problem.travel_time > problem.interval)
    too_far_to_match = 1.0 * (problem.max_pickup_time < problem.travel_time.T)
    weights = problem.weights

    x = [cp.Variable((zones, zones), nonneg=True) for _ in range(steps)]
    cost = sum(cp.sum(cp.multiply(moves, distance)) for moves in x)
    constraints = [cp.multiply(too_far_to_move, moves) == 0 for moves in x]
    served = []
    for demand, chance in zip(scenarios, chances, strict=True):
        vacant, occupied = problem.vacant, problem.occupied
        served.append([])
        for k in range(steps):
            y = cp.Variable((zones, zones), nonneg=True)  # [rider's zone, vehicle's zone]
            available = vacant + cp.sum(x[k], axis=0) - cp.sum(x[k], axis=1)
            riders, taken = cp.sum(y, axis=1), cp.sum(y, axis=0)
            constraints += [cp.sum(x[k], axis=1) <= vacant, taken <= available, riders <= demand[k]]
            constraints.append(cp.multiply(too_far_to_match, y) == 0)
            pickups = cp.sum(cp.multiply(y, weights[:, None] * distance.T))
            unserved = weights @ (demand[k] - riders)
            cost += chance * (problem.pickup_weight * pickups + problem.unserved_penalty * unserved)
            served[-1].append(riders)
            if k + 1 < steps:
                later = cp.Variable((2, zones), nonneg=True)
                constraints.append(
                    later[0] == available - taken + problem.become_vacant.T @ occupied
                )
                constraints.append(later[1] == taken + problem.stay_occupied.T @ occupied)
                vacant, occupied = later[0], later[1]
    return cost, constraints, served


def minimum(cost, constraints):
    program = cp.Problem(cp.Minimize(cost), constraints)
    program.solve(solver=cp.HIGHS)
    assert program.status == cp.OPTIMAL
    return program.value
