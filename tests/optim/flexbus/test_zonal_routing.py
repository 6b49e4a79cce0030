from itertools import pairwise

import numpy as np
import pytest

from fleetcast.optim.flexbus.problem import AD_HOC, BusProblem, Requests
from fleetcast.optim.flexbus.routing import Streets, routed

ROUTES, DWELL, SEATS, LIMIT = ((0, 1, 2), (2, 1, 0)), 30, 5, 420
GATES = np.array([0, 150, 450, 600], complex)  # places are seconds east and north


@pytest.mark.parametrize("seed", range(10))
def test_runs_keep_the_seats_and_the_limit(seed):
    random, size = np.random.default_rng(seed), 40
    ends = np.array([random.permutation(3)[:2] for _ in range(size)])
    points = 300 * ends + random.uniform(-140, 140, (size, 2, 2)) @ [1, 1j]
    places = np.r_[GATES, points.ravel()]
    gates = dict(zip(ROUTES, (np.arange(4), np.arange(4)[::-1]), strict=True))
    streets = Streets(
        np.abs(places[:, None] - places), np.arange(4, len(places)).reshape(-1, 2), gates, DWELL
    )
    problem = BusProblem(ROUTES, np.ones(2), np.ones((3, 3)), SEATS, LIMIT)
    requests = Requests(
        1, np.zeros(size, int), ends, random.integers(1, 4, size), np.ones((size, 2))
    )
    wanted = np.where(ends[:, 0] < ends[:, 1], 0, 2)  # far more than fit

    bus_of, runs = routed(problem, np.array([2, 2]), requests, wanted, streets)
    assert 8 < (bus_of != AD_HOC).sum() < size and len(runs) == 4
    for bus, run in enumerate(runs):
        route, stops = ROUTES[run.route], np.array(run.stops)
        own = np.flatnonzero(bus_of == bus)
        assert sorted(stops) == sorted([*2 * own, *2 * own + 1])
        assert all(run.stops.index(2 * x) < run.stops.index(2 * x + 1) for x in own)
        assert np.cumsum(requests.party[stops // 2] * (1 - 2 * (stops % 2))).max() <= SEATS
        zone = ends.ravel()[stops]
        assert list(zone) == sorted(zone, key=route.index)
        clock, times = 0.0, []
        for at, (enters, leaves) in enumerate(pairwise(places[gates[route]])):
            legs = np.abs(np.diff([enters, *points.ravel()[stops[zone == route[at]]], leaves]))
            took = legs.sum() + DWELL * (len(legs) - 1)
            assert run.detours[at] == pytest.approx(took - abs(leaves - enters))
            assert run.detours[at] <= LIMIT + 1e-6
            times += [*clock + np.cumsum(legs[:-1] + DWELL) - DWELL]
            clock += took
        assert run.times == pytest.approx(times)
