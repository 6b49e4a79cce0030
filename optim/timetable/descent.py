"""Local search on a timetable's replayed cost.

With shifts of a whole step it finds good timetables for the solver to start from. With finer ones
it takes departures off the steps: on steps of 5 minutes, 20 departures in two hours are 5 or 10
minutes apart, and riders wait longer than at even headways of 6.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fleetcast.domain.transit import Departure, Timetable
from fleetcast.optim.timetable.problem import TimetableProblem
from fleetcast.optim.timetable.replay import replay

Changes = Callable[[Timetable, int], Iterator[Timetable]]


def replayed_cost(problem: TimetableProblem, timetable: Timetable) -> float:
    return float(problem.weights.cost(replay(problem, timetable)).mean())


def improve(problem: TimetableProblem, timetable: Timetable, time_limit: float) -> Timetable:
    """Shift, change and add departures on the steps."""

    def changes(timetable: Timetable, position: int) -> Iterator[Timetable]:
        yield from _shifts(problem, timetable, position, problem.riders.step)
        yield from _alterations(problem, timetable, position)

    return _descend(problem, timetable, changes, time_limit)


def retime(
    problem: TimetableProblem, timetable: Timetable, grain: float, time_limit: float
) -> Timetable:
    """Shift departures by multiples of `grain` seconds."""
    return _descend(problem, timetable, partial(_shifts, problem, grain=grain), time_limit)


def _descend(
    problem: TimetableProblem, timetable: Timetable, changes: Changes, time_limit: float
) -> Timetable:
    """Take the best change around each departure in turn, until none helps."""
    deadline = time.monotonic() + time_limit
    cost, position, settled = replayed_cost(problem, timetable), 0, 0
    while settled < len(timetable):
        settled += 1
        for changed in changes(timetable, position % len(timetable)):
            if time.monotonic() > deadline:
                return timetable
            if problem.allows(changed) and (new := replayed_cost(problem, changed)) < cost * (
                1 - 1e-9
            ):
                timetable, cost, settled = changed, new, 0
        position += 1
    return timetable


def _shifts(
    problem: TimetableProblem, timetable: Timetable, position: int, grain: float
) -> Iterator[Timetable]:
    """One departure earlier or later. It pushes its neighbours, which on rails stay a step away."""
    spacing = (problem.riders.step if problem.service.rail else 0) * np.arange(len(timetable))
    slack = np.array([run.time for run in timetable]) - spacing
    for target in (slack[position] - grain, slack[position] + grain):
        pushed = np.r_[
            slack[:position].clip(max=target), target, slack[position + 1 :].clip(target)
        ]
        times = (pushed + spacing).tolist()
        yield tuple(replace(run, time=at) for run, at in zip(timetable, times, strict=True))


def _alterations(
    problem: TimetableProblem, timetable: Timetable, position: int
) -> Iterator[Timetable]:
    before, run, after = timetable[:position], timetable[position], timetable[position + 1 :]
    for pattern in problem.line.patterns:
        if pattern is not run.pattern:
            yield (*before, replace(run, pattern=pattern), *after)
    for vehicle in problem.vehicles:
        if vehicle != run.vehicle:
            yield (*before, replace(run, vehicle=vehicle), *after)
        added = Departure(run.time - problem.riders.step, run.pattern, vehicle)
        yield tuple(sorted((*timetable, added), key=lambda one: one.time))
    for other, partner in enumerate(timetable):
        if partner.vehicle != run.vehicle and other > position:
            swapped = list(timetable)
            swapped[position] = replace(run, vehicle=partner.vehicle)
            swapped[other] = replace(partner, vehicle=run.vehicle)
            yield tuple(swapped)
