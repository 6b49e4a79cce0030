"""What operators of shared rides have in common: a list of stops for each vehicle."""

import weakref
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fleetcast.optim.rides.insertion import Weights
from fleetcast.optim.rides.pooling import Search
from fleetcast.optim.rides.stops import NOWHERE, Pairs, Ways, stop_table
from fleetcast.sim.fleet import Fleet
from fleetcast.sim.operators.driving import Turns, drive_until, keep_up
from fleetcast.sim.operators.operator import Rides
from fleetcast.sim.requests import Requests

NEAREST = 100  # vehicles that are tried for a rider
RECENT = 2000  # requests
ROUNDED_S = 1e-3  # a stop that is no later than this is on time


@dataclass(frozen=True)
class Terms:
    """What riders are offered. The limits, in seconds, hold for those without their own."""

    seats: int  # 1 is one booking at a time, whatever its party
    pickup_within: float = np.inf  # from the request
    max_delay: float = np.inf  # on the arrival, against a direct ride at the time of the request
    boarding_time: float = 0.0  # at each stop


class StopLists(ABC):
    """An operator that gives the vehicles stops. Times in `stops` count from the first request."""

    def __init__(self, terms: Terms, requests: Requests, fleet: Fleet, rides: Rides):
        self.terms, self.requests, self.fleet, self.rides = terms, requests, fleet, rides
        self.epoch = float(requests.time[0]) if len(requests) else 0.0
        size, party = len(fleet.node), requests.own("party", 1) if terms.seats > 1 else 1
        ends = np.column_stack([fleet.node, np.full(size, NOWHERE)])
        trips = np.column_stack([requests.origin, requests.destination])
        self.stops = stop_table(
            Pairs.of(ends, terms.seats, earliest=-np.inf),
            Pairs.of(trips, np.minimum(party, terms.seats + 1), dwell=terms.boarding_time),
        )
        self.first_rider, self.heading = 2 * size, np.full(size, NOWHERE)
        self.new = 0  # the first request that no earlier batch has seen
        self.usual_ride_s = 0.0  # the mean direct ride of the RECENT requests
        self._promised = self.stops["latest"].copy()
        self.limits = np.column_stack(
            [requests.own(name, getattr(terms, name)) for name in ("pickup_within", "max_delay")]
        )
        self._made = np.empty((2 * len(requests), 2), np.int64)
        self._driven = np.empty((2 * len(requests) + size, 4), np.int64)
        self._table: weakref.ref[np.ndarray] | None = None  # weak, as it is large and gets replaced
        self._pace = np.nan

    @abstractmethod
    def place(self, ways: Ways, waiting: np.ndarray, now: float) -> None:
        """Insert the requests that are to be served. Any other waits on, unless it has `left`."""

    def serve(self, now: int, waiting: np.ndarray) -> None:
        ways, rides, clock = self._ways(), self.rides, now - self.epoch
        self._promise(waiting[waiting >= self.new])
        rows = self.rows(waiting)
        hopeless = np.isinf(rides.direct_s[waiting]) | (self.stops["latest"][rows] < clock)
        hopeless |= self.stops["load"][rows] > self.terms.seats
        rides.left[waiting[hopeless]] = True
        self.stops["earliest"][rows] = clock
        self.place(ways, waiting[~hopeless], clock)
        vehicle = self.stops["vehicle"][rows]
        taken = vehicle != NOWHERE
        rides.vehicle[waiting[taken]], rides.assigned_at[waiting[taken]] = vehicle[taken] // 2, now
        self.new = int(waiting.max(initial=self.new - 1)) + 1
        self._show(ways, now)

    def send(self, now: int, vehicles: np.ndarray, nodes: np.ndarray) -> None:
        """They can be given riders on the way."""
        ways = self._ways()
        reachable = np.isfinite(ways.time[nodes, self.stops["node"][2 * vehicles]])
        self.heading[vehicles[reachable]] = nodes[reachable]
        self._show(ways, now)

    def drive_until(self, now: float) -> None:
        ways, stops, fleet, rides = self._ways(), self.stops, self.fleet, self.rides
        made, drives = drive_until(
            stops, ways, self._turns, self.heading, now - self.epoch, self._made, self._driven
        )
        origin, destination, target, aboard = self._driven[:drives].T
        # Off roads, a node that is on the way in time may lie beside it. Only progress counts.
        km = fleet.traffic.km(origin, target) - fleet.traffic.km(destination, target)
        fleet.empty_km += km[aboard == 0].sum()
        fleet.loaded_km += km[aboard > 0].sum()
        fleet.driving_s += fleet.traffic.seconds(origin, destination).sum()

        rows, vehicle = self._made[:made].T
        request, off = np.divmod(rows - self.first_rider, 2)
        time, on = stops["early"][rows] + self.epoch, off == 0
        rides.vehicle[request], rides.dropoff_at[request[~on]] = vehicle, time[~on]
        rides.pickup_at[request[on]] = time[on]
        rides.boarded_at[request[on]] = time[on] + self.terms.boarding_time
        late = stops["early"][rows] - self._promised[rows]
        np.fmax.at(rides.late_s, request, np.where(late > ROUNDED_S, late, 0))
        if now < np.inf:
            self._show(ways, now)

    def rows(self, requests: np.ndarray) -> np.ndarray:
        return self.first_rider + 2 * requests

    def vacant(self) -> np.ndarray:
        """[vehicle] whether it is on duty and has no stops."""
        return self.fleet.on_duty & (self.stops["next"][: self.first_rider : 2] < self.first_rider)

    def search(self, ways: Ways, weights: Weights, nearest: int) -> Search:
        """Among those on duty, with weights that are all for a second."""
        weights = weights._replace(driving=weights.driving * ways.pace)
        return Search.among(self.stops, 2 * np.flatnonzero(self.fleet.on_duty), weights, nearest)

    def _promise(self, new: np.ndarray) -> None:
        """Enter the limits of these requests."""
        requests, stops, riders, direct = (
            self.requests,
            self.stops,
            self.rows(new),
            self.rides.direct_s,
        )
        due = (requests.time[new] - self.epoch)[:, None] + self.limits[new]
        due[:, 1] += self.terms.boarding_time + direct[new]
        both = riders[:, None] + [0, 1]
        stops["latest"][both] = self._promised[both] = due
        ends = requests.origin[new], requests.destination[new]
        stops["dwell"][riders] += self.fleet.traffic.beside_drive(*ends)
        if len(new):
            latest = direct[max(new[-1] + 1 - RECENT, 0) : new[-1] + 1]
            self.usual_ride_s = float(latest[np.isfinite(latest)].sum() / len(latest))

    def _ways(self) -> Ways:
        """The present traffic, with which all lists are then timed."""
        traffic = self.fleet.traffic
        if self._table is None or self._table() is not traffic.cost:
            self._table, self._pace = weakref.ref(traffic.cost), np.nan
            self._copy = None if traffic.cost.flags.f_contiguous else traffic.cost.T.copy()
            self._turns = Turns.of(self.fleet.streets, traffic.cost.T)
        time = traffic.cost.T if self._copy is None else self._copy
        ways = Ways(time, float(traffic.pace), time)
        if self._pace != ways.pace:
            self._pace = ways.pace
            keep_up(self.stops, ways, len(self.heading), self._promised)
        return ways

    def _show(self, ways: Ways, now: float) -> None:
        """Tell the fleet where and when each vehicle's orders end, for policies and shifts."""
        fleet, stops = self.fleet, self.stops[: self.first_rider]
        starts, ends, last = stops[::2], stops[1::2], stops["previous"][1::2]
        fleet.from_node[:], fleet.from_time[:] = starts["node"], starts["early"] + self.epoch
        fleet.node[:], done = self.stops["node"][last], ends["early"].copy()
        moving = np.flatnonzero((self.heading != NOWHERE) & (last < self.first_rider))
        done[moving] += ways.pace * ways.time[self.heading[moving], fleet.node[moving]]
        fleet.node[moving] = self.heading[moving]
        idle = (done <= now - self.epoch) & (last < self.first_rider)
        busy_until = np.maximum(done + self.epoch, np.nextafter(now, np.inf))
        fleet.free_at[:] = np.where(idle, np.minimum(fleet.free_at, now), busy_until)
