"""What the day loop asks of an operator."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Rides:
    """What became of each request. Times are Unix seconds, and NaN for one that is unserved."""

    vehicle: np.ndarray  # [request]; -1 where unserved
    left: np.ndarray  # whether it has had its final answer
    assigned_at: np.ndarray
    pickup_at: np.ndarray  # when the vehicle arrives
    boarded_at: np.ndarray
    dropoff_at: np.ndarray
    direct_s: np.ndarray  # of a ride alone at the time of the request; inf where no road leads
    direct_km: np.ndarray
    late_s: np.ndarray  # by which traffic broke a promise, or 0
    price: np.ndarray  # as quoted, whether or not it was accepted
    value: np.ndarray  # what the ride is worth to the rider, where there are prices

    @classmethod
    def unserved(cls, requests: int) -> "Rides":
        return cls(np.full(requests, -1), np.zeros(requests, bool), *np.full((9, requests), np.nan))


class Operator(Protocol):
    """It gives the fleet its orders, and enters the rides, of one day."""

    def serve(self, now: int, waiting: np.ndarray) -> None:
        """Give vehicles their stops for some of the `waiting` requests."""

    def send(self, now: int, vehicles: np.ndarray, nodes: np.ndarray) -> None:
        """Move vacant vehicles."""

    def drive_until(self, now: float) -> None:
        """Carry out the orders up to `now`, or all if that is inf, in the traffic as it stands."""
