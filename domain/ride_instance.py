"""A published test problem of dial-a-ride or of pickup and delivery, in its own units."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RideInstance:
    """Like vehicles on a plane, where a drive takes as long as its straight line.

    Of the places, 2r is the pickup of request r and 2r + 1 its drop-off. The last two are where
    each vehicle starts and ends.
    """

    name: str
    requests: np.ndarray  # [request] its number in the file, which is that of its pickup
    party: np.ndarray  # [request]
    points: np.ndarray  # [place, 2] x and y
    earliest: np.ndarray  # [place] start of service
    latest: np.ndarray  # [place]
    dwell: np.ndarray  # [place]
    vehicles: int
    seats: int
    longest_ride: float  # from the end of service at the pickup; inf for no limit
    longest_run: float
    fewest_vehicles: bool  # whether the number of vehicles counts before the distance
