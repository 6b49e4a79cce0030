"""Queue-aware prepositioning (Sabarshad 2015, chapter 5, problem 2).

Idle vehicles are placed as medians that zones are assigned to. With the confidence asked for, a
request must find at most `queue_length` others waiting at its median. Requests beyond that capacity
are penalised, not forbidden, so a constraint that cannot be met gives the closest plan.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Gt, Lt
from scipy import optimize, special

from fleetcast.domain.bounds import Count, NonNegative, Positive, PositiveCount
from fleetcast.domain.catalogue import Names
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError
from fleetcast.optim.lp.program import Expression, Program
from fleetcast.optim.lp.solver import Solution
from fleetcast.optim.rebalancing.arcs import Arcs, nearest, other_zones, within_pickup, within_step
from fleetcast.optim.rebalancing.policy import Policy, round_nearest
from fleetcast.optim.rebalancing.problem import MivrProblem

OVERLOAD_COST = 1000.0  # hours, for each request an hour: meeting the constraint comes first
SHORTEST_SERVICE = 60.0  # seconds


@cache
def largest_load(servers: int, confidence: float, queue_length: int) -> float:
    """The highest arrival rate over service rate that an M/M/m queue may have (equation 5.13)."""
    if servers == 0:
        return 0.0
    busy = np.arange(servers)
    logs = np.log(servers - busy) + special.gammaln(servers + 1) - special.gammaln(busy + 1)
    logs += queue_length * np.log(servers)

    def slack(load: float) -> float:
        powers = (servers + queue_length + 1 - busy) * np.log(load)
        return float(special.logsumexp(logs - powers) + np.log1p(-confidence))

    return float(optimize.brentq(slack, 1e-12, servers))


@dataclass(kw_only=True, eq=False)
class QueueAware(Policy):
    """Minimise the requests' travel time to their median, plus weighted relocation time."""

    confidence: Annotated[float, Gt(0), Lt(1)] = 0.95
    queue_length: Count = 0
    relocation_weight: NonNegative = 0.2
    service_rate: Positive | list[Positive] | None = None  # requests a vehicle serves in an hour
    zone_capacity: PositiveCount | None = None
    exact_up_to: Count = 100  # zones times idle vehicles

    known_as: ClassVar[Names] = {"queue": {}}

    def is_exact(self, problem: MivrProblem) -> bool:
        return len(problem.zones) * np.floor(problem.vacant).sum() <= self.exact_up_to

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        near = within_step(problem) | nearest(problem, 3)
        return Arcs.where(other_zones(problem) if self.is_exact(problem) else near)

    def formulate(self, problem: MivrProblem) -> Program:
        program, roads, exact = Program(), self.move_arcs(problem), self.is_exact(problem)
        near = within_pickup(problem) | nearest(problem, 3)
        links = Arcs.where(problem.reachable if exact else near)  # from a median to a zone
        idle, rate = np.floor(problem.vacant), problem.demand.mean(0) * HOUR / problem.interval
        hours = np.where(problem.reachable, problem.travel_time, 0) / HOUR
        urgency = rate * problem.weights

        relocation = self.relocation_weight * roads.of(hours)
        moves = program.variable("moves", (1, len(roads)), cost=relocation, integer=exact)[0]
        access = urgency[links.destination] * links.of(hours)
        assigned = program.variable("assigned", (len(links),), cost=access, upper=1, integer=exact)
        unassigned = program.variable("unassigned", rate.shape, cost=2 * OVERLOAD_COST * urgency)
        overload = program.variable(
            "overload", rate.shape, cost=OVERLOAD_COST * problem.weights.max()
        )
        program.require("assign_each_zone", assigned @ links.entering + unassigned == 1)
        program.require("move_only_idle", moves @ roads.leaving <= idle)

        placed = idle + moves @ roads.entering - moves @ roads.leaving
        if self.zone_capacity is not None:
            crowding = program.variable("crowding", rate.shape, cost=1e3 * OVERLOAD_COST)
            program.require("zone_capacity", placed <= self.zone_capacity + crowding)
        program.require("assign_only_to_vehicles", assigned <= placed[links.origin])
        load = (assigned * rate[links.destination]) @ links.leaving
        servers = self._levels(program, placed, idle) if exact else self._linear(placed, idle, rate)
        program.require("queue", load <= servers * self._service_rates(problem) + overload)
        return program

    def _load(self, servers: float) -> float:
        return largest_load(int(servers), self.confidence, self.queue_length)

    def _levels(self, program: Program, placed: Expression, idle: np.ndarray) -> Expression:
        """The load that each zone can take, from binaries for "at least m vehicles" (5.15)."""
        most = max(int(idle.sum()), 1)
        at_least = program.variable("at_least", (len(idle), most), upper=1, integer=True)
        program.require("count_vehicles", at_least.sum(1) == placed)
        program.require("in_order", at_least[:, 1:] <= at_least[:, :-1])
        return (at_least * np.diff([self._load(servers) for servers in range(most + 1)])).sum(1)

    def _linear(self, placed: Expression, idle: np.ndarray, rate: np.ndarray) -> Expression:
        """For many vehicles: each takes the load that it would with a fleet spread as demand is."""
        likely = np.round(idle.sum() * rate / max(rate.sum(), 1e-9)).clip(1)
        return placed * np.array([self._load(servers) / servers for servers in likely])

    def _service_rates(self, problem: MivrProblem) -> np.ndarray:
        if self.service_rate is not None:
            if np.size(self.service_rate) not in (1, len(problem.zones)):
                raise InputError(
                    f"service_rate needs one number, or {len(problem.zones)}: one a zone"
                )
            return np.array(self.service_rate)
        seconds = np.where(problem.reachable, problem.travel_time, 0)
        return HOUR / ((problem.trip_ends() * seconds).sum(1) + SHORTEST_SERVICE)

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        return {}

    def structure(self, problem: MivrProblem) -> list[object]:
        state = [problem.demand, problem.vacant, problem.trip_ends(), self.service_rate]
        return [*super().structure(problem), *state]

    def whole(self, relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        return round_nearest(relaxed, vacant)

    def notes(self, problem: MivrProblem, solution: Solution) -> tuple[str, ...]:
        rate = problem.demand.mean(0) * HOUR / problem.interval
        beyond = solution["overload"].sum() + solution["unassigned"] @ rate
        notes = []
        if beyond > 1e-6:
            notes.append(
                f"The queue constraint cannot be met: {beyond:,.1f} of {rate.sum():,.1f} requests "
                f"an hour are beyond what {np.floor(problem.vacant).sum():.0f} idle vehicles can "
                f"take at {self.confidence:.0%} confidence. This is the closest plan."
            )
        if self.zone_capacity is not None and solution["crowding"].sum() > 1e-6:
            notes.append(f"Not every zone can be brought down to {self.zone_capacity} vehicles.")
        return tuple(notes)
