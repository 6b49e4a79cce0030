"""The three plans, and the plans for other seats and detour limits."""

from dataclasses import dataclass, replace

import numpy as np

from fleetcast.domain.flexbus import BusPlan, BusRoute
from fleetcast.optim.flexbus.phase_one import PhaseOne
from fleetcast.optim.flexbus.problem import BusProblem, Outlook, Requests
from fleetcast.optim.flexbus.reliability import reliability_plan
from fleetcast.optim.flexbus.scoring import Scorer
from fleetcast.optim.flexbus.search import improved
from fleetcast.workflows.flexbus.scores import Plans, Scores, scored
from fleetcast.workflows.flexbus.settings import FlexbusSettings

SWEPT = (0.5, 0.75, 1.5, 2)  # times the planned seats, or the planned limit
SWEEP_TIME = 0.1  # of the time limit, for each of those


@dataclass(frozen=True, eq=False)
class Planner:
    """Plans are chosen on one set of drawn days, and scored on a `fresh` one."""

    problem: BusProblem
    outlook: Outlook
    planning: Requests
    fresh: Requests
    settings: FlexbusSettings

    def plans(self) -> tuple[Plans, dict[str, bool]]:
        """Buses by route, and whether each method's time ran out."""
        phase_one, scorer = (
            PhaseOne(self.problem, self.outlook),
            Scorer(self.problem, self.planning),
        )
        limit, mean = self.settings.solver.time_limit, phase_one.mean_plan()
        published = reliability_plan(phase_one, scorer, limit)
        best, late = improved(scorer, [published.plan, mean], limit)
        plans = {"search": best, "reliability": published.plan, "mean": mean}
        return plans, {"search": late, "reliability": published.timed_out, "mean": False}

    def sweeps(self, plan: np.ndarray, own: BusPlan) -> dict[str, dict[float, BusPlan]]:
        """Each is searched from its own plan for mean demand, and from `plan`, which is `own`."""
        settings, sweep, problem = self.settings, self.settings.sweep, self.problem
        seats, minutes = sweep.seats, sweep.detour_minutes
        if seats is None:
            seats = [max(round(settings.seats * factor), 1) for factor in SWEPT]
        if minutes is None:
            minutes = [settings.detour_minutes * factor for factor in SWEPT]

        def with_seats(count: float) -> BusProblem:
            dearer = (1 + sweep.seat_cost) ** (count - problem.seats)
            return replace(problem, seats=int(count), cost=problem.cost * dearer)

        problems: dict[str, dict[float, BusProblem]] = {
            "seats": {count: with_seats(count) for count in seats},
            "detour_minutes": {x: replace(problem, detour_limit=60 * x) for x in minutes},
        }
        return {
            key: {
                x: self._replanned(others[x], plan) if x != getattr(settings, key) else own
                for x in sorted({*others, getattr(settings, key)})
            }
            for key, others in problems.items()
            if others
        }

    def _replanned(self, problem: BusProblem, start: np.ndarray) -> BusPlan:
        mean, limit = PhaseOne(problem, self.outlook).mean_plan(), self.settings.solver.time_limit
        best, late = improved(Scorer(problem, self.planning), [start, mean], SWEEP_TIME * limit)
        score = scored(Scorer(problem, self.fresh), {"search": best})["search"]
        return described(problem, best, {"fresh": score}, late)


def described(problem: BusProblem, plan: np.ndarray, scores: Scores, timed_out: bool) -> BusPlan:
    used = np.flatnonzero(plan)
    routes = (BusRoute(problem.routes[r], int(plan[r]), float(problem.cost[r])) for r in used)
    return BusPlan(tuple(routes), scores, timed_out)
