"""The plan, those that it is compared with, and what the model expects of each."""

from dataclasses import replace
from itertools import chain, islice

import numpy as np

from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.feeders import KINDS, FeederPlan
from fleetcast.optim.feeders.limits import Limits
from fleetcast.optim.feeders.objectives import Disutility, Welfare
from fleetcast.optim.feeders.published import published_plan
from fleetcast.optim.feeders.search import random_starts, searched
from fleetcast.optim.lp.program import incidence
from fleetcast.workflows.feeders.case import Case
from fleetcast.workflows.feeders.settings import FeederSettings

SIDE_TIME = 0.25  # of the time limit, for each plan that is only compared with


class Planner:
    def __init__(self, case: Case, settings: FeederSettings, reader: Reader):
        self.case, self.settings, self.reader = case, settings, reader
        problem, self.welfare = case.problem, Welfare(case.problem)
        units, factor = problem.split(case.today)
        riders = [self.welfare.outcome(at, own, factor)[1].riders for at, own in enumerate(units)]
        captive = np.array(riders) @ incidence(problem.pair_of, len(problem.away))
        self.disutility = Disutility(problem, captive)
        self.objective = self.welfare if settings.objective == "welfare" else self.disutility
        self.todays_cost = float(case.limits.price @ case.today)

    def plans(self) -> dict[str, np.ndarray]:
        """Named as in `FeederStudy.plans`."""
        case, method = self.case, self.settings.method
        limits, other = case.limits, "published" if method == "search" else "search"
        vehicles = np.append(
            np.arange(len(case.today) - 1) % case.problem.units >= len(case.problem.lines), False
        )
        by_lines = self.improved(replace(limits, upper=limits.upper * ~vehicles), case.today)
        plans = {"plan": self.planned(method, limits, by_lines), "today": case.today}
        if not np.isclose(limits.budget, self.todays_cost):
            plans["same_cost"] = self.planned(method, replace(limits, budget=self.todays_cost))
        plans |= {"lines_only": by_lines, other: self.planned(other, limits, by_lines)}
        return {name: plan for name, plan in plans.items() if plan is not None}

    def planned(
        self, method: str, limits: Limits, known: np.ndarray | None = None
    ) -> np.ndarray | None:
        """The search ends no worse than today's service or a `known` plan, if those are allowed."""
        solver, today = self.settings.solver, self.case.today
        drawn = random_starts(limits, np.random.default_rng(solver.seed))
        if method == "published":
            plan, late = published_plan(
                self.disutility, limits, chain([today], drawn), solver.time_limit
            )
        else:
            starts = [today if known is None else known, *islice(drawn, solver.starts - 1)]
            plan, late = searched(self.objective, limits, starts, solver.time_limit)
        if late:
            self.reader.note(
                f"method={method} stopped at solver.time_limit, so more time may find a better "
                "plan."
            )
        return plan

    def improved(self, limits: Limits, start: np.ndarray) -> np.ndarray | None:
        plan, late = searched(
            self.objective, limits, [start], SIDE_TIME * self.settings.solver.time_limit
        )
        if late:
            self.reader.note(
                "The search for a plan to compare with stopped at its share of solver.time_limit."
            )
        return plan

    def curve(self, plans: dict[str, np.ndarray]) -> dict[float, np.ndarray | None]:
        """By budget, each searched from the plan at the nearest budget that has one."""
        limits = self.case.limits
        curve: dict[float, np.ndarray | None] = {limits.budget: plans.get("search", plans["plan"])}
        budgets = [share * self.todays_cost for share in {1.0, *self.settings.curve}]
        for budget in sorted(budgets, key=lambda each: abs(each - limits.budget)):
            known = {spent: plan for spent, plan in curve.items() if plan is not None}
            if not np.isclose(nearest := min(known, key=lambda spent: abs(spent - budget)), budget):
                start = known[nearest]
                if budget == self.todays_cost and "same_cost" in plans:
                    start = plans["same_cost"]
                curve[budget] = self.improved(replace(limits, budget=budget), start)
        return dict(sorted(curve.items()))

    def described(self, plan: np.ndarray) -> FeederPlan:
        case, problem, welfare = self.case, self.case.problem, self.welfare
        (units, factor), patterns = problem.split(plan), problem.patterns
        outcomes = [welfare.outcome(period, own, factor) for period, own in enumerate(units)]
        waits, choices = np.array([x[0] for x in outcomes]), [x[1] for x in outcomes]
        used = np.array([each.used for each in choices])
        saved = (problem.trips * (problem.away - [each.cost for each in choices])).sum(0)
        fares = sum(welfare.fares(each, factor) for each in choices)
        cost, lines, origin = welfare(plan), len(problem.lines), case.demand.pairs[:, 0]
        has_way = np.array([problem.has_way(own) for own in units])
        asked, offered = (
            np.bincount(origin, x.sum(0), len(case.zones))
            for x in (problem.trips, problem.trips * has_way)
        )
        return FeederPlan(
            runs=units[:, :lines],
            vehicles=units[:, lines:],
            fare_factor=factor,
            spent=float(case.limits.price @ plan),
            cost=cost,
            benefit=float(problem.trips.sum(0) @ problem.away - cost),
            minutes=self.disutility(plan),
            fares=fares,
            riders=np.sum(
                [np.bincount(problem.options.kind, x.riders, len(KINDS)) for x in choices], 0
            ),
            boardings=used[:, :patterns] @ incidence(problem.lines.line_of, lines),
            rides=used[:, patterns:],
            waits=waits[:, patterns:],
            surplus=np.bincount(origin, saved, len(case.zones)),
            reached=case.limits.reached(plan).max(0) & ((offered > 0) | (asked == 0)),
            coverage=float(case.limits.coverage(plan).min()),
            connected=float(offered.sum() / asked.sum()),
            stranded=float((self.disutility.problem.trips * ~has_way).sum()),
        )
