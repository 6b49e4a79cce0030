"""Random dial-a-ride problems in which every kind of promise binds now and then."""

import numpy as np

from fleetcast.optim.rides.problem import RideProblem
from fleetcast.optim.rides.stops import NOWHERE, Pairs


def random_problem(seed, riders, vehicles, day=100.0, short_cuts=0.0):
    """Drives differ by direction. With `short_cuts`, each takes up to that share longer."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 10, (12, 2))
    apart = points[:, None] - points
    distance = np.hypot(*apart.T) + apart[..., 0].clip(0) / 3
    time = np.abs(apart).sum(2) + apart[..., 1].clip(0) / 2

    def sometimes(values, chance, otherwise=np.inf):
        return np.where(rng.random(values.shape) < chance, values, otherwise)

    node = rng.integers(12, size=(riders, 2))
    direct = time[node[:, 0], node[:, 1]]
    opens = rng.uniform(0, day, (riders, 1)) + np.outer(direct, [0, 1.5])
    booked = Pairs.of(
        node,
        rng.integers(1, 4, riders),
        sometimes(opens, 0.6, 0.0),
        sometimes(opens + rng.uniform(5, 40, (riders, 2)), 0.7),
        rng.integers(3, size=(riders, 2)),
        sometimes(direct + rng.uniform(-1, 20, riders), 0.7),
    )
    depots = rng.integers(12, size=(vehicles, 2))
    depots[rng.random(vehicles) < 0.2, 1] = NOWHERE
    starts = sometimes(rng.uniform(0, day / 2, (vehicles, 1)), 0.5, 0.0)
    fleet = Pairs.of(
        depots,
        rng.integers(2, 7, vehicles),
        starts,
        starts + sometimes(rng.uniform(0, 2 * day, (vehicles, 1)), 0.6),
        rng.integers(2, size=(vehicles, 2)),
        sometimes(rng.uniform(0, 1.5 * day, vehicles), 0.5),
    )
    copies = np.where(rng.random(vehicles) < 0.3, 0, np.arange(vehicles))
    time, distance = (x * (1 + short_cuts * rng.random(x.shape)) for x in (time, distance))
    return RideProblem(time, distance, fleet.take(copies), booked, [0.0, 8.0, 1e4][seed % 3])


def line_problem(vehicles, riders, vehicle_cost=0.0):
    """Node n is n units along a road."""
    way = np.abs(np.arange(21.0)[:, None] - np.arange(21.0))
    return RideProblem(way, way, vehicles, riders, vehicle_cost)
