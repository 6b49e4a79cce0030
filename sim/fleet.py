"""The vehicles of a simulated day."""

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.domain.clock import HOUR
from fleetcast.domain.fleet import FleetState, Vehicles


class Fleet:
    """Each vehicle is described by its last order: where it leads, and when it is done."""

    def __init__(
        self, streets: StreetMap, size: int, speed_kmh: float, random: np.random.Generator
    ):
        self.streets, self.pace = streets, HOUR / speed_kmh  # seconds a km
        self.zones = len(streets.bounds) - 1
        self.ids = tuple(map(str, range(size)))
        evenly = random.permutation(self.zones)[np.arange(size) % self.zones]
        self.node = streets.random_nodes(evenly, random)  # where it is, or will be once free
        self.free_at = np.full(size, -np.inf)
        self.from_node = self.node.copy()  # where and when the last leg starts
        self.from_time = np.full(size, -np.inf)
        self.empty_km = 0.0

    def free(self, now: float) -> np.ndarray:
        return np.flatnonzero(self.free_at <= now)

    def drive(self, vehicles: np.ndarray, to: np.ndarray, start: float | np.ndarray) -> np.ndarray:
        """Send vehicles along the shortest path, from the time `start`. Returns the km."""
        km = self.streets.distance[self.node[vehicles], to].astype(float)
        self.from_node[vehicles], self.from_time[vehicles] = self.node[vehicles], start
        self.node[vehicles], self.free_at[vehicles] = to, start + km * self.pace
        return km

    def drive_empty(self, vehicles: np.ndarray, to: np.ndarray, start: float) -> np.ndarray:
        km = self.drive(vehicles, to, start)
        self.empty_km += km.sum()
        return km

    def state(self, now: float, waiting_zones: np.ndarray) -> FleetState:
        """What an operator knows. A vehicle that is on its way anywhere counts as occupied."""
        busy, zone = self.free_at > now, self.streets.zone[self.node]
        duration = np.maximum(self.free_at[busy] - self.from_time[busy], 1e-9)
        done = ((now - self.from_time[busy]) / duration).clip(0, 1)
        passing = self.streets.zone_on_the_way(self.from_node[busy], self.node[busy], done)
        vacant, occupied, waiting = (
            np.bincount(zones, minlength=self.zones).astype(float)
            for zones in (zone[~busy], passing, waiting_zones)
        )
        vehicles = Vehicles(self.ids, zone, (self.free_at - now).clip(0))
        return FleetState(vacant, occupied, vehicles, waiting)
