"""What a given timetable costs in the full model."""

import time
from dataclasses import dataclass, replace

import numpy as np

from fleetcast.domain.transit import Timetable
from fleetcast.optim.lp.deadlines import EXACT, solve_by
from fleetcast.optim.lp.program import Expression, Program
from fleetcast.optim.lp.solver import Solution, TimeLimitError
from fleetcast.optim.timetable.boardings import MINUTE, add_boardings, rider_choices
from fleetcast.optim.timetable.problem import TimetableProblem
from fleetcast.optim.timetable.replay import replay


@dataclass(frozen=True)
class Priced:
    timetable: Timetable
    cost: float  # rider-seconds, as a mean over scenarios
    strain: np.ndarray  # [scenario, segment] about how much of it is due to a lack of room there


def price(problem: TimetableProblem, timetable: Timetable, time_limit: float = np.inf) -> Priced:
    """A timetable's cost when riders board as is best for all of them together.

    A scenario for which the time runs out keeps its first-come cost, which is never lower.
    So a `time_limit` of 0 gives a quick upper bound.
    """
    deadline = time.monotonic() + time_limit
    outcome = replay(problem, timetable)
    costs = problem.weights.cost(outcome)
    crowding = problem.weights.crowding * (outcome.crowded * outcome.running).sum(1)
    capacity = np.array([run.vehicle.capacity for run in timetable])[:, None]
    strain = crowding + problem.riders.step * (capacity * (outcome.load > capacity - 1e-6)).sum(1)
    for scenario in np.flatnonzero(strain.any(1) | (outcome.left_behind > 1e-6)):
        if time.monotonic() >= deadline:
            break
        riders = replace(problem.riders, counts=problem.riders.counts[[scenario]])
        try:
            cost, short = _best_boarding(replace(problem, riders=riders), timetable, deadline)
        except TimeLimitError:
            break
        costs[scenario] = min(costs[scenario], cost)
        strain[scenario] = crowding[scenario] + short
    return Priced(timetable, float(costs.mean()), strain)


def _best_boarding(
    problem: TimetableProblem, timetable: Timetable, deadline: float
) -> tuple[float, np.ndarray]:
    """One scenario's least cost, and what room on each segment is worth."""
    timetable += problem.later
    runs = [(run.time, run.pattern) for run in timetable]
    vehicles = Expression.of(problem.types_of(timetable))
    everywhere = np.ones((1, len(problem.line.stops) - 1), dtype=bool)
    choices = rider_choices(problem, runs)

    def solve(whole: bool) -> Solution:
        program = nobody_carried(problem)
        boardings = add_boardings(program, problem, choices, runs, vehicles, everywhere, whole)
        saving = problem.riders.end + problem.weights.unserved - boardings.finish
        program.minimise(boardings.riders * (-saving / MINUTE))
        return solve_by(program, deadline, EXACT)

    relaxed = solve(whole=False)
    worth = -relaxed.duals[relaxed.form.constraints.positions["capacity"]]
    exact = solve(whole=True) if problem.weights.crowding else relaxed
    return exact.objective * MINUTE, worth @ [run.vehicle.capacity for run in timetable] * MINUTE


def nobody_carried(problem: TimetableProblem) -> Program:
    """A program whose objective starts from the cost of running nothing."""
    program = Program()
    program.minimise(Expression.of(problem.riders.counts.mean(0) * problem.unserved_cost / MINUTE))
    return program
