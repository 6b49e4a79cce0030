"""One simulated day (Guo 2024, section 2.4.1)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fleetcast.domain.bounds import NonNegative, Positive, PositiveCount
from fleetcast.domain.city import City
from fleetcast.domain.clock import local
from fleetcast.domain.errors import SolverError
from fleetcast.domain.simulation import ASSUMED_KMH
from fleetcast.domain.travel_times import travel_times
from fleetcast.optim.rebalancing.decision import decide, pose
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.optim.rebalancing.dispatch import SOON, Dispatcher
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.sim.fleet import Fleet
from fleetcast.sim.operators.matching import Matching
from fleetcast.sim.operators.operator import Operator, Rides
from fleetcast.sim.operators.pooling import Pooling
from fleetcast.sim.operators.pricing import Pricing
from fleetcast.sim.requests import Requests

Service = Pooling | Pricing


@dataclass(frozen=True)
class Rules:
    """How the service runs, the same under every policy. Times are in seconds."""

    speed_kmh: Positive = ASSUMED_KMH  # in a city without fitted speeds
    match_interval: PositiveCount = 30
    max_wait: NonNegative = 300.0  # a request without a vehicle leaves after this long
    boarding_time: NonNegative = 0.0
    shifts: tuple[int, ...] | None = None  # [local hour] the most vehicles on duty
    service: Service | None = None  # None: each free vehicle is matched with one request


class Simulator:
    """Hands requests to an operator in batches, and lets a policy move the vacant ones."""

    def __init__(
        self,
        city: City,
        requests: Requests,
        size: int,
        rules: Rules,
        random: np.random.Generator,
    ):
        self.city, self.requests, self.rules, self.random = city, requests, rules, random
        self.fleet = Fleet(travel_times(city, rules.speed_kmh), size, random)
        self.waiting = np.zeros(0, dtype=np.int64)  # requests, oldest first
        self.arrived = 0  # how many requests have been made
        self.rides = Rides.unserved(len(requests))
        day = requests, self.fleet, self.rides
        self.operator: Operator = (
            rules.service.operator(*day, random.spawn(1)[0])
            if rules.service
            else Matching(*day, city.travel.max_pickup_time, rules.boarding_time)
        )
        self.vehicle, self.assigned_at = self.rides.vehicle, self.rides.assigned_at
        self.pickup_at, self.dropoff_at = self.rides.pickup_at, self.rides.dropoff_at
        self.moves = np.zeros((len(city.zones),) * 2, dtype=np.int32)
        self.decisions = self.failed_decisions = self.noted_decisions = 0

    def run(
        self,
        start: int,
        end: int,
        policy: Policy | None,
        outlook: Outlook,
        observe: Callable[[int, MivrProblem], None] | None = None,
    ) -> None:
        """Decide from `start` until `end`, and match until the last request is served or gone."""
        last = end + self.rules.max_wait + self.rules.match_interval
        batches = set(range(start, int(last), self.rules.match_interval))
        decisions = set(range(start, end, int(self.city.travel.interval)))
        dispatcher = Dispatcher(self.city.streets, bool(policy and policy.places_vehicles))
        self.fleet.advance(start)
        for now in sorted(batches | decisions):
            self.operator.drive_until(now)
            self._admit(now, "left")  # in the traffic that they were made in
            late = min(now, end - 1)  # the last requests get no new hour
            self.fleet.advance(late, self._on_duty(late))
            self._admit(now, "right")
            if now in batches:
                self.operator.serve(now, self.waiting)
                answered = (self.rides.vehicle[self.waiting] >= 0) | self.rides.left[self.waiting]
                self.waiting = self.waiting[~answered]
            if now in decisions and policy is not None:
                state = self.fleet.state(now, self.requests.origin_zone[self.waiting])
                problem = pose(policy, self.city, state, outlook, now)
                if observe is not None:
                    observe(now, problem)
                self._rebalance(now, policy, problem, dispatcher)
        self.operator.drive_until(np.inf)

    def _on_duty(self, now: int) -> int | None:
        shifts = self.rules.shifts
        return shifts[local(now, self.city.timezone).hour] if shifts else None

    def _admit(self, now: int, side: Literal["left", "right"]) -> None:
        arrived = int(np.searchsorted(self.requests.time, now, side))
        if arrived > self.arrived:
            new, traffic = slice(self.arrived, arrived), self.fleet.traffic
            ends = self.requests.origin[new], self.requests.destination[new]
            self.rides.direct_s[new] = traffic.seconds(*ends) + traffic.beside_drive(*ends)
            self.rides.direct_km[new] = traffic.km(*ends)
        waiting = np.concatenate([self.waiting, np.arange(self.arrived, arrived)])
        self.waiting = waiting[now - self.requests.time[waiting] <= self.rules.max_wait]
        self.arrived = arrived

    def _rebalance(
        self, now: int, policy: Policy, problem: MivrProblem, dispatcher: Dispatcher
    ) -> None:
        self.decisions += 1
        try:
            plan = decide(policy, problem)
        except SolverError:
            self.failed_decisions += 1
            return
        self.noted_decisions += bool(plan.notes)
        streets, free = dispatcher.streets, self.fleet.free(now)
        node, demand = self.fleet.node[free], problem.demand[0]
        zone = streets.zone[node]
        orders = dispatcher.orders(plan.moves, zone, node, demand, self.random)
        soon_at = self.fleet.node[np.setdiff1d(self.fleet.free(now + SOON), free, True)]
        anyone = np.ones(len(node), bool)
        orders = dispatcher.reparked(orders, node, anyone, soon_at, demand, policy.reparking)
        self.operator.send(now, free[orders.vehicle], orders.node)
        np.add.at(self.moves, (zone[orders.vehicle], streets.zone[orders.node]), 1)
