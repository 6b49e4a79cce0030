"""The vehicles of a simulated day."""

import numpy as np

from fleetcast.domain.fleet import FleetState, Vehicles
from fleetcast.domain.travel_times import Traffic, TravelTimes


class Fleet:
    """Each vehicle is described by its last order: where it leads, and when it is done.

    An order takes as long as the `traffic` has it when the order is given.
    """

    traffic: Traffic

    def __init__(self, times: TravelTimes, size: int, random: np.random.Generator):
        self.times, self.streets = times, times.streets
        self.zones = len(self.streets.bounds) - 1
        self.ids = np.array([str(vehicle) for vehicle in range(size)], dtype=object)
        evenly = random.permutation(self.zones)[np.arange(size) % self.zones]
        self.node = self.streets.random_nodes(evenly, random)  # where it is, or will be once free
        self.free_at = np.full(size, -np.inf)
        self.from_node = self.node.copy()  # where and when the last leg starts
        self.from_time = np.full(size, -np.inf)
        self.on_duty = np.ones(size, dtype=bool)  # one that is not takes no further order
        self.empty_km = 0.0
        self.loaded_km = self.driving_s = 0.0  # counted where vehicles follow lists of stops

    def advance(self, now: float, on_duty: int | None = None) -> None:
        """Take up the traffic of `now`, and that many vehicles. Those free first go or come."""
        vars(self).pop("traffic", None)  # or two periods' tables would be in memory
        self.traffic = self.times.at(now)
        if on_duty is not None and (more := on_duty - int(self.on_duty.sum())):
            others = np.flatnonzero(self.on_duty != (more > 0))
            # Of equals, the last go, which leaves a fleet that starts evenly spread.
            order = np.lexsort((others * np.sign(more), self.free_at[others]))
            self.on_duty[others[order[: abs(more)]]] = more > 0

    def free(self, now: float) -> np.ndarray:
        return np.flatnonzero((self.free_at <= now) & self.on_duty)

    def drive(self, vehicles: np.ndarray, to: np.ndarray, start: float | np.ndarray) -> np.ndarray:
        """Send vehicles along the quickest path, from the time `start`. Returns the km."""
        origin = self.node[vehicles]
        self.from_node[vehicles], self.from_time[vehicles] = origin, start
        self.node[vehicles], self.free_at[vehicles] = to, start + self.traffic.seconds(origin, to)
        return self.traffic.km(origin, to)

    def drive_empty(self, vehicles: np.ndarray, to: np.ndarray, start: float) -> np.ndarray:
        km = self.drive(vehicles, to, start)
        self.empty_km += km.sum()
        return km

    def state(self, now: float, waiting_zones: np.ndarray) -> FleetState:
        """What an operator knows of those on duty. One on its way anywhere counts as occupied."""
        duty, zone = self.on_duty, self.streets.zone[self.node]
        busy = (self.free_at > now) & duty
        duration = np.maximum(self.free_at[busy] - self.from_time[busy], 1e-9)
        done = ((now - self.from_time[busy]) / duration).clip(0, 1)
        passing = self.streets.zone_on_the_way(self.from_node[busy], self.node[busy], done)
        vacant, occupied, waiting = (
            np.bincount(zones, minlength=self.zones).astype(float)
            for zones in (zone[duty & ~busy], passing, waiting_zones)
        )
        vehicles = Vehicles(tuple(self.ids[duty]), zone[duty], (self.free_at[duty] - now).clip(0))
        return FleetState(vacant, occupied, vehicles, waiting)
