"""Phase 1: the cheapest buses that carry given volumes, at given times between stops."""

from dataclasses import dataclass

import numpy as np

from fleetcast.optim.flexbus.problem import BusProblem, Outlook
from fleetcast.optim.lp.program import Program, incidence
from fleetcast.optim.lp.solver import Solver

GAP = 0.01
SOLVE_SECONDS = 5.0
RETREAT = 0.9  # volumes shrink by this factor while their buses exceed the fleet


@dataclass(frozen=True)
class Carried:
    buses: np.ndarray  # [route]
    spare: np.ndarray  # [category] further requests for which those have room (Algorithm 1)


class PhaseOne:
    """Buses are counted by route, and the detour limit becomes the most stops in each zone."""

    def __init__(self, problem: BusProblem, outlook: Outlook):
        self.problem, self.outlook = problem, outlook
        fit = np.flatnonzero(outlook.party <= problem.seats)
        groups = problem.groups(outlook.ends[fit])
        self._groups = [(routes, fit[rows]) for routes, rows in groups if len(rows)]
        self._known: dict[tuple[int, bytes, bytes], Carried] = {}

    def volumes(self, levels: np.ndarray) -> np.ndarray:
        """[category] the quantiles at those reliabilities."""
        return _quantiles(self.outlook.volumes.T, levels)

    def hops(self, levels: np.ndarray) -> np.ndarray:
        """[zone] the same of the time between two stops."""
        return _quantiles(self.outlook.detours, levels)

    def most_stops(self, hops: np.ndarray) -> np.ndarray:
        """[zone] by eq. 14. As in the paper, there is always time for one."""
        edge = self.outlook.edge
        fits = 2 * edge + np.arange(edge.shape[1]) * hops[:, None] <= self.problem.detour_limit
        return 1 + np.cumprod(fits[:, 1:], 1).sum(1)

    def plan(self, volumes: np.ndarray, hops: np.ndarray) -> np.ndarray:
        """[route] buses, for smaller volumes if the fleet is too small for these."""
        stops, share = self.most_stops(hops), 1.0
        while (
            buses := self.carry(np.rint(share * volumes), stops).buses
        ).sum() > self.problem.fleet:
            share *= RETREAT
        return buses

    def mean_plan(self) -> np.ndarray:
        return self.plan(self.outlook.volumes.mean(0), self.outlook.detours.mean(1))

    def carry(self, volumes: np.ndarray, stops: np.ndarray) -> Carried:
        """Whatever the fleet. A category that no bus can carry has room without end."""
        buses, spare = np.zeros(len(self.problem.routes), int), np.full(len(volumes), np.inf)
        for index, (routes, categories) in enumerate(self._groups):
            visited, own = (self.problem.place[routes] >= 0).any(0), volumes[categories].astype(int)
            if (key := (index, own.tobytes(), stops[visited].tobytes())) not in self._known:
                self._known[key] = self._solved(self.problem.only(routes), categories, own, stops)
            buses[routes], spare[categories] = self._known[key].buses, self._known[key].spare
        return Carried(buses, spare)

    def _solved(
        self, problem: BusProblem, categories: np.ndarray, volumes: np.ndarray, stops: np.ndarray
    ) -> Carried:
        ends, party = self.outlook.ends[categories], self.outlook.party[categories]
        route, category = np.nonzero(problem.serves(ends))  # [way] to carry a category
        on, off = problem.place[route[:, None], ends[category]].T
        bus_at, zone_at = np.nonzero(problem.place >= 0)  # [visit] of a route to a zone
        place, same = problem.place[bus_at, zone_at], route[:, None] == bus_at
        rides = same & (on[:, None] <= place) & (place < off[:, None])  # [way, visit] on leaving
        calls = same & ((on[:, None] == place) | (off[:, None] == place))
        seated, most = rides * party[category, None], stops[zone_at]

        program = Program()
        buses = program.variable("buses", problem.cost.shape, cost=problem.cost, integer=True)
        carried = program.variable("carried", route.shape)
        program.require("volumes", carried @ incidence(category, len(ends)) == volumes)
        program.require("seats", carried @ seated <= buses[bus_at] * problem.seats)
        program.require("stops", carried @ calls <= buses[bus_at] * most)
        alone = np.minimum(problem.seats // party, stops[ends].min(1))  # on a bus of their own
        program.require(
            "whole_parties", carried <= buses[route] * np.minimum(alone, volumes)[category]
        )
        solution = Solver(program, SOLVE_SECONDS, GAP).solve()

        count, load = solution["buses"].astype(int), solution["carried"]
        seats_left = (count[bus_at] * problem.seats - load @ seated) / party[category, None]
        stops_left = count[bus_at] * most - load @ calls
        room = np.minimum(np.where(rides, seats_left, np.inf), np.where(calls, stops_left, np.inf))
        room = np.minimum(room.min(1), count[route] * alone[category] - load)
        return Carried(count, np.floor(np.bincount(category, room.clip(0), len(ends)) + 1e-6))


def _quantiles(ordered: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """[row] the least value that so large a share of its sorted draws does not exceed."""
    draws = ordered.shape[1]
    rank = np.ceil(np.asarray(levels) * draws - 1e-9).astype(int).clip(1, draws)
    return ordered[np.arange(len(ordered)), rank - 1]
