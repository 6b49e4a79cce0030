"""Assigning waiting requests to free vehicles (Guo 2024, appendix B.1)."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def match(way_km: np.ndarray, reach_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Serve as many requests as can be reached, at the least total distance.

    `way_km` is [request, vehicle]. Returns the positions of the paired requests and vehicles.
    """
    reachable = way_km <= reach_km
    unserved = np.float64(reach_km * min(way_km.shape) + 1)  # more than any reshuffle can add
    requests, vehicles = np.flatnonzero(reachable.any(1)), np.flatnonzero(reachable.any(0))
    cost = np.where(reachable, way_km, unserved)[requests].take(vehicles, axis=1)
    rows, columns = linear_sum_assignment(cost)
    paired = cost[rows, columns] < unserved
    return requests[rows[paired]], vehicles[columns[paired]]
