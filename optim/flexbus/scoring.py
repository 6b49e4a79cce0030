"""What plans cost on one set of days."""

from dataclasses import dataclass, field

import numpy as np

from fleetcast.optim.flexbus.filling import Filler
from fleetcast.optim.flexbus.problem import AD_HOC, BusProblem, Requests

DRAWN_STEPS = 500  # of the search for each scenario and group of routes
REAL_STEPS = 100_000  # and for a real day


@dataclass
class Group:
    """Routes that share requests with each other, and with no other route."""

    routes: np.ndarray
    rows: np.ndarray  # of the requests
    filler: Filler
    _known: dict[tuple[bytes, int], np.ndarray] = field(default_factory=dict)

    def costs(self, buses: np.ndarray, days: int) -> np.ndarray:
        """[day] of its own buses and ad hoc rides, on the first so many days."""
        if (key := (buses.tobytes(), days)) not in self._known:
            ad_hoc = self.filler.ad_hoc_cost(buses, DRAWN_STEPS, days)
            self._known[key] = ad_hoc + self.filler.problem.cost @ buses
        return self._known[key]


class Scorer:
    def __init__(self, problem: BusProblem, requests: Requests):
        self.problem, self.requests = problem, requests
        self.groups = [
            Group(routes, rows, Filler(problem.only(routes), requests.take(rows)))
            for routes, rows in problem.groups(requests.ends)
        ]
        self.price = problem.ad_hoc[tuple(requests.ends.T)]
        self._routeless = self.price.sum() - sum(self.price[x.rows].sum() for x in self.groups)

    def cost(self, plan: np.ndarray) -> float:
        """The mean over the days."""
        days = self.requests.days
        own = sum(group.costs(plan[group.routes], days).mean() for group in self.groups)
        return float(own + self._routeless / days)

    def assign(self, plan: np.ndarray, steps: int = DRAWN_STEPS) -> tuple[np.ndarray, np.ndarray]:
        """[request] its bus or AD_HOC, and [day] whether that is proved the cheapest.

        Buses are numbered route by route.
        """
        bus_of, proved = np.full(len(self.requests), AD_HOC), np.ones(self.requests.days, bool)
        first = np.cumsum(plan) - plan
        for group in self.groups:
            own, exact = group.filler.assign(plan[group.routes], steps)
            route = group.routes[group.filler.routes_of(plan[group.routes])]
            within = np.tril(route[:, None] == route, -1).sum(1)
            bus_of[group.rows] = np.append(first[route] + within, AD_HOC)[own]
            proved &= exact
        return bus_of, proved

    def outcome(self, plan: np.ndarray, bus_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[day] the cost, and the requests that go by bus."""
        ad_hoc = self.requests.by_day(self.price * (bus_of == AD_HOC))
        return self.problem.cost @ plan + ad_hoc, self.requests.by_day(bus_of != AD_HOC)
