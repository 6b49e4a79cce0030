"""What decisions need to know about a city, estimated from its past."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.geography import Zones


@dataclass(frozen=True)
class StreetMap:
    """The points where a vehicle can stand, and the driving distance between them."""

    lon: np.ndarray  # [node]
    lat: np.ndarray
    zone: np.ndarray  # [node] zone positions; every zone has a node
    distance: np.ndarray  # [from, to] km, float32; inf where no road leads
    popularity: np.ndarray  # [node] share of its zone's pickups

    def by_zone(self) -> list[np.ndarray]:
        """Each zone's nodes."""
        order = np.argsort(self.zone, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.zone))[:-1])


@dataclass(frozen=True)
class Travel:
    """How vehicles get from zone to zone. Matrices are [from, to]."""

    interval: float  # seconds in a decision step
    distance: np.ndarray  # km
    travel_time: np.ndarray  # seconds
    stay_occupied: np.ndarray  # P: chance that a busy vehicle is in `to` and busy a step later
    become_vacant: np.ndarray  # Q: chance that it is in `to` and vacant a step later
    destinations: np.ndarray | None = None  # [period of the day, from, to] shares of trips
    idle_counts: np.ndarray | None = None  # [level] 0, 1, 2, 4 ... idle vehicles in a zone
    pickup_km: np.ndarray | None = None  # [zone, level] expected distance to the nearest of them


@dataclass(frozen=True)
class City:
    """Zones with their travel model. A checkpoint carries one, so that it is enough to decide."""

    zones: Zones
    timezone: str
    travel: Travel
    streets: StreetMap
    socio_weights: np.ndarray | None = None  # [zone] equity weights from the socio-aware graph
