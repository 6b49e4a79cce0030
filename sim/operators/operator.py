"""What the day loop asks of an operator."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fleetcast.sim.fleet import Fleet
from fleetcast.sim.requests import Requests


@dataclass(frozen=True)
class Rides:
    """What became of each request. Times are Unix seconds, and NaN for one that is unserved."""

    vehicle: np.ndarray  # [request]; -1 where unserved
    assigned_at: np.ndarray
    pickup_at: np.ndarray  # when the vehicle arrives
    boarded_at: np.ndarray
    dropoff_at: np.ndarray

    @classmethod
    def unserved(cls, requests: int) -> "Rides":
        return cls(np.full(requests, -1), *np.full((4, requests), np.nan))


class Operator(Protocol):
    def serve(
        self, now: int, waiting: np.ndarray, requests: Requests, fleet: Fleet, rides: Rides
    ) -> None:
        """Give vehicles their stops for some of the `waiting` requests, and enter those rides."""
