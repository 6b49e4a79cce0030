"""Planning a day of bookings, in rounds of ruin and recreate.

A round first makes room for refused riders, then does without as many vehicles as pays, and then
shortens the routes while it cools. A large problem has time for one round only.
"""

from typing import NamedTuple

import numpy as np

from fleetcast.optim.rides.annealing import Best, anneal
from fleetcast.optim.rides.budget import Budget
from fleetcast.optim.rides.draft import Draft, cost_of
from fleetcast.optim.rides.problem import RideProblem, Routes, plain_insertion
from fleetcast.optim.rides.recreate import Terms
from fleetcast.optim.rides.ruin import neighbours, retime_used
from fleetcast.optim.rides.stops import NOWHERE, Pairs

# Temperatures and costs, in the first plan's distance for each stop.
HOT, COLD = 1.0, 0.05
SQUEEZING = 1.0  # the temperature while room is made
REFUSAL = 10.0  # what a refused rider then costs at first
IMPATIENCE = 0.05  # and how much more after each iteration

ROUND = 8  # iterations of cooling, for each rider squared
SHORTEST_ROUND = 1000
SQUEEZE = 0.25  # the share of the round, or of what is left, that one try to make room may take
FLEET = 0.5  # the share of the budget after which no vehicle is taken away in a round
IDLE_ROUNDS = 40  # so many in a row without a gain end the search
GAIN = 1e-12  # the least that counts as one, as a share of the cost


class _Plan(NamedTuple):
    """The better of two plans is the lesser."""

    refused: int  # of the riders who are tried
    cost: float
    routes: Routes


def solve(
    problem: RideProblem,
    time_limit: float,
    seed: int = 0,
    iterations: int | None = None,
    start: Routes | None = None,
) -> Routes:
    """The best routes found, which are no worse than `start` or than plain insertion.

    The search takes `time_limit` seconds besides compiling, or less on a small problem. With
    `iterations` it takes at most so many instead, and a seed always gives the same routes.
    """
    if start is not None:
        _check(problem, start)
    if not (len(problem.riders) and len(problem.vehicles)):
        return [[] for _ in range(len(problem.vehicles))]
    _compile()
    budget = Budget(time_limit, iterations)
    starts = [plain_insertion(problem)] if start is None else [start, plain_insertion(problem)]
    return _Search(problem, starts, budget, seed).run()


class _Search:
    def __init__(self, problem: RideProblem, starts: list[Routes], budget: Budget, seed: int):
        self.problem, self.budget, self.rng = problem, budget, np.random.default_rng(seed)
        self.vehicle_cost, self.fleet = float(problem.vehicle_cost), len(problem.vehicles)
        self.twin = _twins(problem.vehicles)

        empty, first_rider = problem.stops(), problem.first_rider
        self.tried = np.zeros(len(empty), bool)  # [row] riders whom some vehicle can serve
        for rider in range(first_rider, len(empty), 2):
            self.tried[rider] = problem.best_place(empty, rider)[0] < np.inf
        for routes in starts:
            self.tried[[first_rider + x for route in routes for x in route if x % 2 == 0]] = True
        _narrow_windows(empty[first_rider:])
        self.windows = {name: empty[name] for name in ("earliest", "latest")}
        self.closest = neighbours(empty, problem.ways, first_rider)

        self.best = min(map(self._plan, starts))
        distance = self._cost(problem.stops(self.best.routes), 0.0)
        self.unit = distance / max(sum(map(len, self.best.routes)), 1) or 1.0
        self.length = max(ROUND * int(self.tried.sum()) ** 2, SHORTEST_ROUND)

    def run(self) -> Routes:
        idle = 0
        while self.budget.left and idle < IDLE_ROUNDS:
            before = plan = self.best
            reserve = (1 - FLEET) * self.budget.left
            if plan.refused:
                plan = self._squeeze(plan, self.fleet, 0)
            if self.vehicle_cost > 0:
                plan = self._shrink_fleet(plan, reserve)
            self._cool(plan)
            gained = self.best[:2] < (before.refused, before.cost - GAIN * abs(before.cost))
            idle = 0 if gained else idle + 1
        return self.best.routes

    def _shrink_fleet(self, plan: _Plan, reserve: float) -> _Plan:
        """Empty one short route after another, while the others can take its riders.

        It may go too far, since cooling takes a vehicle back more easily than it saves one.
        """
        first = plan
        while (used := sum(map(bool, plan.routes))) > 1 and self.budget.left > reserve:
            sizes = np.array([len(route) or np.inf for route in plan.routes])
            emptied = np.argmin(sizes * (1 + self.rng.random(self.fleet)))
            routes = [[] if at == emptied else route for at, route in enumerate(plan.routes)]
            smaller = self._squeeze(self._plan(routes), used - 1, plan.refused)
            if smaller.refused > plan.refused:
                break
            plan = smaller
            if plan > first:
                break
        return plan

    def _squeeze(self, plan: _Plan, fleet: int, enough: int) -> _Plan:
        """Make room in so many vehicles, until only `enough` riders are refused.

        Refusals cost little at first. Those that last grow dear, and displace easier riders.
        """
        draft, best = self._draft(plan, 0.0)
        terms = Terms(0.0, fleet, self.tried * (REFUSAL * self.unit), self.twin)
        for count, _ in self.budget.phase(SQUEEZE, int(SQUEEZE * self.length)):
            self._anneal(draft, terms, best, count, SQUEEZING, IMPATIENCE)
            if best.score[0] <= enough:
                break
        return self._keep(draft, best)

    def _cool(self, plan: _Plan) -> None:
        draft, best = self._draft(plan, self.vehicle_cost)
        refusal = 1e6 * self.unit + self.fleet * abs(self.vehicle_cost)  # more than any saving
        terms = Terms(self.vehicle_cost, self.fleet, self.tried * refusal, self.twin)
        for count, progress in self.budget.phase(1.0, self.length):
            self._anneal(draft, terms, best, count, HOT * (COLD / HOT) ** progress, 0.0)
        self._keep(draft, best)

    def _anneal(
        self, draft: Draft, terms: Terms, best: Best, count: int, heat: float, impatience: float
    ) -> None:
        heat, impatience, ways = heat * self.unit, impatience * self.unit, self.problem.ways
        anneal(draft, ways, terms, self.closest, best, count, heat, impatience, self.rng)

    def _draft(self, plan: _Plan, vehicle_cost: float) -> tuple[Draft, Best]:
        stops = self.problem.stops(plan.routes)
        for name, times in self.windows.items():
            stops[name] = times
        for vehicle in range(0, self.problem.first_rider, 2):
            retime_used(stops, self.problem.ways, vehicle)
        score = np.array([plan.refused, self._cost(stops, vehicle_cost)])
        return Draft.of(stops, self.fleet), Best(stops["next"].copy(), score)

    def _keep(self, draft: Draft, best: Best) -> _Plan:
        """End a phase with its best plan."""
        draft.stops["next"] = best.following
        plan = self._plan(self.problem.routes(draft.stops))
        self.best = min(self.best, plan)
        return plan

    def _plan(self, routes: Routes) -> _Plan:
        refused = int(self.tried.sum()) - sum(map(len, routes)) // 2
        return _Plan(refused, self._cost(self.problem.stops(routes), self.vehicle_cost), routes)

    def _cost(self, stops: np.ndarray, vehicle_cost: float) -> float:
        return cost_of(stops, np.ones(self.fleet, bool), vehicle_cost)[0]


def _narrow_windows(stops: np.ndarray) -> None:
    """Cut what a rider's other window rules out, so that fewer places need the exact test."""
    on, off = stops[::2], stops[1::2]
    off["earliest"] = np.maximum(off["earliest"], on["earliest"] + on["dwell"])
    off["latest"] = np.minimum(off["latest"], on["latest"] + on["dwell"] + on["longest"])
    on["earliest"] = np.maximum(on["earliest"], off["earliest"] - on["dwell"] - on["longest"])
    on["latest"] = np.minimum(on["latest"], off["latest"] - on["dwell"])


def _twins(vehicles: Pairs) -> np.ndarray:
    """See `Terms.twin`."""
    twin, last = np.full(len(vehicles), NOWHERE), dict[bytes, int]()
    for index, values in enumerate(np.column_stack(list(vars(vehicles).values()))):
        twin[index], last[values.tobytes()] = last.get(values.tobytes(), NOWHERE), 2 * index
    return twin


def _check(problem: RideProblem, routes: Routes) -> None:
    """Raise unless the routes are a valid plan."""
    if len(routes) != len(problem.vehicles):
        raise ValueError(f"start has {len(routes)} routes for {len(problem.vehicles)} vehicles")
    listed = [stop for route in routes for stop in route]
    if len(set(listed) & set(range(2 * len(problem.riders)))) < len(listed):
        raise ValueError("start lists a stop twice, or one that no rider has")
    stops = problem.stops(routes)
    for vehicle, route in enumerate(routes):
        place = {stop: at for at, stop in enumerate(route)}
        if any(x ^ 1 not in place or place[x & ~1] > place[x | 1] for x in route):
            raise ValueError(f"route {vehicle} of start lacks a pickup before, or a drop-off after")
        if not retime_used(stops, problem.ways, 2 * vehicle):
            raise ValueError(f"route {vehicle} of start has no schedule that keeps every promise")


def _compile() -> None:
    """Run all compiled code once, before the clock starts."""
    ways, pair = np.zeros((1, 1)), Pairs.of([0, 0])
    problem = RideProblem(ways, ways, pair, pair)
    _Search(problem, [plain_insertion(problem)], Budget(0.0, 1), 0).run()
