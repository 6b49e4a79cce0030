"""Pooled rides: the objectives of the on-demand transport thesis (chapter 3), and our own."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment

from fleetcast.optim.rides.insertion import Weights
from fleetcast.optim.rides.pooling import assign, reassign
from fleetcast.optim.rides.stops import NOWHERE, Ways
from fleetcast.sim.fleet import Fleet
from fleetcast.sim.operators.lists import NEAREST, StopLists, Terms
from fleetcast.sim.operators.operator import Rides
from fleetcast.sim.requests import Requests

Objective = Literal[
    "most_riders",
    "least_time",
    "least_driving",
    "soonest",
    "most_slack",
    "fullest",
    "emptiest",
    "weighted",
]
TEXT_NEAREST = 30  # vehicles that the text tries
TIME = Weights(driving=1.0, arrival=1.0, others_arrival=1.0)
SLACK = Weights(wait=1.0, arrival=1.0, others_wait=1.0, others_arrival=1.0)
ABOVE_ALL = 1e7  # seconds for a seat, where seats come first

SECOND_LOOK_S = 60.0  # after which a rider who has yet to board may change vehicle
LONG_WAIT = 0.75  # of its limit: such a pickup draws an idle vehicle
SHORT_RIDE = 1.25  # usual rides: up to this length, so does a request that found no place

# With no vehicle vacant, a ride may cost its direct time, and these shares of a usual ride and of
# its rider's two limits.
OF_USUAL, OF_LIMITS = 0.7, 2 / 3
PLENTY = 0.5  # the share of vacant vehicles from which any cost is accepted
# A place has a surplus with so many vacant vehicles within so many seconds. A ride from such a
# place may cost more, and one to it less, by these shares.
SURPLUS, NEARBY_S = 10, 300.0
FROM_SURPLUS, TO_SURPLUS = 0.8, -0.45


@dataclass(frozen=True)
class Pooling:
    terms: Terms
    objective: Objective = "most_riders"
    seat_weight: float = 0.5  # of `weighted`
    nearest: int | None = None

    def operator(
        self, requests: Requests, fleet: Fleet, rides: Rides, random: np.random.Generator
    ) -> StopLists:
        revising = self.objective in ("most_riders", "least_time")
        return (_Revising if revising else _Inserting)(self, requests, fleet, rides)

    @property
    def weights(self) -> Weights:
        if self.objective == "weighted":  # both slacks as shares of the most that they can be
            limits = max(self.terms.pickup_within + self.terms.max_delay, 1.0)
            time = max(1 - self.seat_weight, 1 / ABOVE_ALL) / limits
            seat = -self.seat_weight / self.terms.seats
            return Weights(*(time * weight for weight in SLACK))._replace(spare_seat=seat)
        return {
            "least_driving": Weights(driving=1.0),
            "soonest": Weights(wait=1.0, arrival=1.0),
            "most_slack": SLACK,
            "fullest": SLACK._replace(spare_seat=ABOVE_ALL),
            "emptiest": SLACK._replace(spare_seat=-ABOVE_ALL),
        }.get(self.objective, TIME)


class _Inserting(StopLists):
    """A rider gets a vehicle for good, or is refused at once."""

    def __init__(self, pooling: Pooling, requests: Requests, fleet: Fleet, rides: Rides):
        super().__init__(pooling.terms, requests, fleet, rides)
        self.weights = pooling.weights
        self.nearest = pooling.nearest or (NEAREST if self.weights.driving else TEXT_NEAREST)

    def place(self, ways: Ways, waiting: np.ndarray, now: float) -> None:
        search = self.search(ways, self.weights, self.nearest)
        assign(self.stops, ways, search, self.rows(waiting), np.full(len(waiting), np.inf))
        self.rides.left[waiting] = True


class _Revising(_Inserting):
    """Riders are tried until their limit and looked at again, and shortage draws idle vehicles."""

    def __init__(self, pooling: Pooling, requests: Requests, fleet: Fleet, rides: Rides):
        super().__init__(pooling, requests, fleet, rides)
        self.rationed = pooling.objective == "most_riders"
        self._placed: deque[tuple[float, np.ndarray]] = deque()

    def place(self, ways: Ways, waiting: np.ndarray, now: float) -> None:
        stops, riders = self.stops, self.rows(waiting)
        search = self.search(ways, self.weights, self.nearest)
        assign(stops, ways, search, riders, self._most(ways, waiting))
        placed = stops["vehicle"][riders] != NOWHERE
        self._placed.append((now, riders[placed]))
        while self._placed[0][0] <= now - SECOND_LOOK_S:
            again = self._placed.popleft()[1]
            reassign(stops, ways, search, again[stops["vehicle"][again] != NOWHERE])

        slow = stops["early"][riders] - now > LONG_WAIT * self.limits[waiting, 0]
        short = self.rides.direct_s[waiting] <= SHORT_RIDE * self.usual_ride_s
        drawing = np.where(placed, slow, short & (waiting >= self.new))
        self._draw(ways, stops["node"][riders[drawing]])

    def _most(self, ways: Ways, waiting: np.ndarray) -> np.ndarray:
        """What each ride may cost. While vehicles are short, a long one displaces several."""
        vacant = self.stops["node"][2 * np.flatnonzero(self.vacant())]
        plenty = len(vacant) / max(self.fleet.on_duty.sum(), 1) / PLENTY
        if not self.rationed or plenty >= 1:
            return np.full(len(waiting), np.inf)
        ends = self.stops["node"][self.rows(waiting)[:, None] + [0, 1]]
        nearby = (ways.time[ends[..., None], vacant] <= NEARBY_S / ways.pace).sum(2)
        local = 1 + (nearby / SURPLUS).clip(max=1) @ [FROM_SURPLUS, TO_SURPLUS]
        beyond = OF_USUAL * self.usual_ride_s + OF_LIMITS * self.limits[waiting].sum(1)
        return self.rides.direct_s[waiting] + beyond * local / (1 - plenty)

    def _draw(self, ways: Ways, nodes: np.ndarray) -> None:
        """Send an idle vehicle towards each of these places, at the least total time."""
        idle = np.flatnonzero(self.vacant() & (self.heading == NOWHERE))
        time = ways.time[nodes[:, None], self.stops["node"][2 * idle]]
        places, vehicles = linear_sum_assignment(time.clip(max=ABOVE_ALL))
        reachable = np.isfinite(time[places, vehicles])
        self.heading[idle[vehicles[reachable]]] = nodes[places[reachable]]
