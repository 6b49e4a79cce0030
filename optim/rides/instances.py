"""A published test problem as a `RideProblem`, whose nodes are its places."""

import numpy as np
from scipy.spatial.distance import cdist

from fleetcast.domain.ride_instance import RideInstance
from fleetcast.optim.rides.problem import RideProblem
from fleetcast.optim.rides.stops import Pairs


def instance_problem(instance: RideInstance) -> RideProblem:
    """Where the fewest vehicles are asked for, one costs more than any plan can drive."""
    distance = cdist(instance.points, instance.points)
    places = np.arange(len(distance)).reshape(-1, 2)

    def pairs(node: np.ndarray, size: np.ndarray | int, longest: float) -> Pairs:
        times = instance.earliest[node], instance.latest[node], instance.dwell[node]
        return Pairs.of(node, size, *times, longest)

    return RideProblem(
        time=distance,
        distance=distance,
        vehicles=pairs(places[[-1] * instance.vehicles], instance.seats, instance.longest_run),
        riders=pairs(places[:-1], instance.party, instance.longest_ride),
        vehicle_cost=2 * float(distance.max(1).sum()) if instance.fewest_vehicles else 0.0,
    )
