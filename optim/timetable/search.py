"""The search for the best timetable, with a proven gap.

It solves relaxations that grow only where they prove too hopeful. The first ignores capacity and
holds nothing but departures and tangents (see `progress`). Each timetable that comes out is priced
in the full model, and the segments on which it ran short of room are watched from then on.
"""

import time

import numpy as np

from fleetcast.domain.errors import InputError
from fleetcast.domain.studies import TimetablePlan
from fleetcast.domain.transit import Timetable
from fleetcast.optim.lp.deadlines import EXACT, solve_by
from fleetcast.optim.lp.program import Program
from fleetcast.optim.lp.solver import Solution, TimeLimitError
from fleetcast.optim.timetable.boardings import MINUTE, add_boardings, rider_choices
from fleetcast.optim.timetable.cost import nobody_carried, price
from fleetcast.optim.timetable.descent import improve
from fleetcast.optim.timetable.problem import (
    TimetableProblem,
    add_departures,
    even_headways,
    first_timetable,
)
from fleetcast.optim.timetable.progress import Progress


def plan_timetable(
    problem: TimetableProblem, time_limit: float = 300.0, gap: float = 0.01
) -> TimetablePlan:
    """The best timetable whose departures lie on the steps."""
    return _Search(problem, time_limit, max(gap, EXACT)).run()


class _Search:
    def __init__(self, problem: TimetableProblem, time_limit: float, gap: float):
        self.began = time.monotonic()
        self.problem, self.target, self.deadline = problem, gap, self.began + time_limit
        starts = [first_timetable(problem, time_limit)]
        starts += [even for even in even_headways(problem, True) if problem.allows(even)]
        self.choices = rider_choices(problem, problem.runs)
        if not self.choices:
            raise InputError("no pattern calls at both ends of any rider's trip")
        self.progress = Progress(problem, self.choices)
        self.best = min((price(problem, one, 0) for one in starts), key=lambda one: one.cost)
        self.queues = rider_choices(problem, problem.runs, coarse=True)
        self.watched = np.zeros(self.best.strain.shape, dtype=bool)
        self.bound = 0.0
        self.stalled = False  # the last round ran out of time, and learnt nothing new
        self.tried: set[Timetable] = set()  # as starts of the local search
        self.progress.tighten(self._levels(problem.choice(self.best.timetable)))

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def gap(self) -> float:
        return 1 - self.bound / max(self.best.cost, 1e-9)

    def run(self) -> TimetablePlan:
        try:
            self._tighten_relaxation()
            self._improve(self.best.timetable)
            while self.gap > self.target and self.remaining > 0 and self._round():
                pass
        except TimeLimitError:
            pass
        timed_out = self.gap > self.target and self.remaining <= 0
        seconds = time.monotonic() - self.began
        return TimetablePlan(self.best.timetable, self.best.cost, self.bound, timed_out, seconds)

    def _tighten_relaxation(self) -> None:
        """Add tangents until the linear relaxation claims little more than they allow."""
        deadline = time.monotonic() + self.remaining / 3
        while True:
            relaxed = solve_by(self._program(whole=False), self.deadline, self.target)
            self.bound = max(self.bound, relaxed.objective * MINUTE)
            self.progress.prune(self._levels(relaxed["departs"]), relaxed["finished"])
            excess = self._tighten(relaxed)
            slack = max(self.target / 5, 1e-4) * self.best.cost
            if excess < slack or self.gap <= self.target or time.monotonic() > deadline:
                return

    def _round(self) -> bool:
        """Solve, price and tighten once. False when nothing is left to tighten."""
        allowed = max(0.7 * self.target, self.gap / 5 if self.gap > 1e-3 else 0)
        deadline = time.monotonic() + self._share(1 if self.stalled else 1 / 2)
        start = {"departs": self.problem.choice(self.best.timetable)}
        try:
            found = solve_by(self._program(whole=True), deadline, allowed, start)
        except TimeLimitError:
            return True
        self.bound = max(self.bound, found.bound * MINUTE)
        excess = self._tighten(found)
        small = self.target / 8 * self.best.cost
        foreseen = found.objective * MINUTE + excess
        priced = price(self.problem, self.problem.timetable(found["departs"]), 0)
        if self.watched.any() and priced.cost - foreseen > small and self.gap > self.target:
            priced = price(self.problem, priced.timetable, self._share(1 / 4))
        self.best = min(self.best, priced, key=lambda one: one.cost)
        self._improve(priced.timetable)
        if (
            priced.cost - foreseen > small
            and self.gap > self.target
            and self._refine(priced.strain)
        ):
            self._tighten_relaxation()
            return True
        self.stalled = found.timed_out and excess <= small
        return found.timed_out or excess > small or allowed > self.target

    def _improve(self, timetable: Timetable) -> None:
        if self.gap > self.target and timetable not in self.tried:
            better = improve(self.problem, timetable, self.remaining / 10)
            self.tried |= {timetable, better}
            self.best = min(self.best, price(self.problem, better, 0), key=lambda one: one.cost)
            self.progress.tighten(self._levels(self.problem.choice(better)))

    def _refine(self, strain: np.ndarray) -> bool:
        """Watch the most strained segments; failing that, split the queues, then watch all."""
        strain = np.where(self.watched, 0, strain)
        if strain.max() > 1e-6:
            rank = np.argsort(np.argsort(-strain, axis=1), axis=1)
            more = self.watched.sum(1, keepdims=True).clip(1)
            self.watched |= (rank < more) & (strain > strain.max() / 10)
        elif self.queues is not self.choices:
            self.queues = self.choices
        elif self.watched.all():
            return False
        else:
            self.watched[:] = True
        return True

    def _share(self, share: float) -> float:
        """Seconds for one step of the search: a share of what remains, or all once it is little."""
        return max(share * self.remaining, min(self.remaining, 10))

    def _program(self, whole: bool) -> Program:
        problem, program, boardings = self.problem, nobody_carried(self.problem), None
        vehicles = problem.vehicles_on_runs(add_departures(program, problem, whole))
        if self.watched.any():
            boardings = add_boardings(
                program, problem, self.queues, problem.runs, vehicles, self.watched, whole
            )
        self.progress.add_to(program, vehicles.sum(1), boardings)
        return program

    def _tighten(self, solution: Solution) -> float:
        return self.progress.tighten(self._levels(solution["departs"]), solution["finished"])

    def _levels(self, departs: np.ndarray) -> np.ndarray:
        return self.problem.vehicles_on_runs(departs).constant.sum(1)
