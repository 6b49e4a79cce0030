"""A day's stop lists on real drives, by the insertion engine of shared rides.

A bus starts at its first zone's centre, crosses from zone to zone at gates, and ends at its last
zone's centre. Its detour in a zone is what its stops add to the drive from gate to gate. To the
engine that is the ride limit of a rider who takes no seat and travels between those gates.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fleetcast.optim.flexbus.problem import AD_HOC, BusProblem, Requests, Route
from fleetcast.optim.rides.insertion import cheapest, insert
from fleetcast.optim.rides.problem import DISTANCE, RideProblem
from fleetcast.optim.rides.stops import Pairs

BACKWARDS = 1e7  # the time of a drive against the order of the zones


@dataclass(frozen=True)
class Streets:
    """The drives between one day's places."""

    seconds: np.ndarray  # [from, to] nodes
    stops: np.ndarray  # [request, 2] nodes
    gates: Mapping[Route, np.ndarray]  # [zone + 1] nodes
    dwell: float


@dataclass(frozen=True)
class Run:
    route: int
    stops: list[int]  # 2r is the pickup of request r, and 2r + 1 its drop-off
    times: np.ndarray  # [stop] of arrival, from the bus's start
    detours: np.ndarray  # [zone of the route]


def routed(
    problem: BusProblem, plan: np.ndarray, requests: Requests, wanted: np.ndarray, streets: Streets
) -> tuple[np.ndarray, list[Run]]:
    """[request] its bus or AD_HOC, and every bus's run, within its seats and the detour limit.

    Requests go on their `wanted` bus if they really fit. The rest go wherever they add least.
    """
    route_of = np.repeat(np.arange(len(plan)), plan)
    lines = {
        r: _Line(problem, r, plan[r], requests, streets) for r in np.flatnonzero(plan).tolist()
    }
    line_of = [lines[route] for route in route_of.tolist()]
    within = np.arange(len(route_of)) - np.searchsorted(route_of, route_of)
    bus_of = np.full(len(requests), AD_HOC)

    def board(request: int, buses: np.ndarray) -> None:
        offers = [(*line_of[bus].offer(request, within[bus]), bus) for bus in buses.tolist()]
        cost, before, after, bus = min(offers, default=(np.inf, 0, 0, 0))
        if cost < np.inf:
            line_of[bus].board(request, before, after)
            bus_of[request] = bus

    dear_first = np.argsort(-problem.ad_hoc[tuple(requests.ends.T)], kind="stable")
    for request in dear_first[wanted[dear_first] != AD_HOC]:
        board(request, wanted[[request]])
    serves = problem.serves(requests.ends)[route_of]
    for request in dear_first[bus_of[dear_first] == AD_HOC]:
        board(request, np.flatnonzero(serves[:, request]))
    return bus_of, [run for line in lines.values() for run in line.runs()]


class _Line:
    """The buses of one route. Its nodes are the gates, then both stops of each request."""

    def __init__(
        self, problem: BusProblem, route: int, buses: int, asked: Requests, streets: Streets
    ):
        self.route, self.dwell = route, streets.dwell
        gates = streets.gates[problem.routes[route]]
        self.zones = zones = len(gates) - 1
        self.rows = np.flatnonzero(problem.serves(asked.ends)[route])
        nodes = np.r_[gates, streets.stops[self.rows].ravel()]
        stage = np.r_[
            2 * np.arange(zones + 1), 2 * problem.place[route, asked.ends[self.rows]].ravel() + 1
        ]
        self.time = np.where(
            stage[:, None] > stage, BACKWARDS, streets.seconds[np.ix_(nodes, nodes)]
        )

        crossing = np.tile(np.c_[np.arange(zones), np.arange(zones) + 1], (buses, 1))
        self.crossings, asking = len(crossing), np.ones(len(self.rows))
        riders = Pairs.of(
            np.r_[crossing.ravel(), np.arange(zones + 1, len(nodes))],
            size=np.r_[np.zeros(len(crossing)), asked.party[self.rows]],
            dwell=np.r_[np.zeros(len(crossing)), self.dwell * asking][:, None],
            longest=np.r_[self.time[tuple(crossing.T)] + problem.detour_limit, np.inf * asking],
        )
        vehicles = Pairs.of([[0, zones]] * buses, problem.seats, latest=BACKWARDS / 2)
        self.rides = RideProblem(self.time, self.time, vehicles, riders)
        self.stops = self.rides.stops(np.arange(2 * len(crossing)).reshape(buses, -1).tolist())

    def offer(self, request: int, bus: int) -> tuple[float, int, int]:
        """The least added driving, and the rows that its stops then follow."""
        return cheapest(self.stops, self.rides.ways, DISTANCE, self._row(request), 2 * bus, np.inf)

    def board(self, request: int, before: int, after: int) -> None:
        insert(self.stops, self.rides.ways, self._row(request), before, after)

    def runs(self) -> list[Run]:
        found = []
        for listed in map(np.array, self.rides.routes(self.stops)):
            nodes, own = self.rides.riders.node.ravel()[listed], listed - 2 * self.crossings
            took = np.r_[
                0, np.cumsum(self.time[nodes[:-1], nodes[1:]] + self.dwell * (own[:-1] >= 0))
            ]
            enters, leaves = (took[own < 0][np.argsort(listed[own < 0])]).reshape(-1, 2).T
            stops = 2 * self.rows[own[own >= 0] // 2] + own[own >= 0] % 2
            direct = np.diag(self.time, 1)[: self.zones]
            found.append(Run(self.route, stops.tolist(), took[own >= 0], leaves - enters - direct))
        return found

    def _row(self, request: int) -> int:
        return self.rides.first_rider + 2 * (
            self.crossings + int(np.searchsorted(self.rows, request))
        )
