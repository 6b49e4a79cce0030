from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones
from fleetcast.domain.transit import Route, RoutePlan
from fleetcast.optim.routes import search as routes_module
from fleetcast.optim.routes.loops import (
    Speeds,
    StopNetwork,
    all_loops,
    count_loops,
    promising_loops,
)
from fleetcast.optim.routes.rules import most_frequent
from fleetcast.optim.routes.search import plan_routes, saving_of
from fleetcast.optim.routes.shuttles import RouteProblem, Shuttles


def town(seed, zones, stops):
    random = np.random.default_rng(seed)

    def places(count):
        ids = tuple(map(str, range(count)))
        return Zones(ids, ids, *random.uniform(0, 0.03, (2, count)))

    homes = places(zones)
    origin, destination = np.nonzero(~np.eye(zones, dtype=bool))
    halts = homes if stops == zones else places(stops)
    return StopNetwork.between(homes, halts, origin, destination, Speeds())


def naive_gain(network, loop, buses):
    legs = [network.drive[a, b] for a, b in zip(loop, loop[1:] + loop[:1], strict=True)]
    trips = [
        network.access[network.origin, loop[on]]
        + sum((legs * 2)[on : on + (off - on) % len(loop)])
        + network.access[network.destination, loop[off]]
        for on, off in permutations(range(len(loop)), 2)
    ]
    return network.walk - np.min(trips, axis=0) - sum(legs) / buses, 3600 * buses / sum(legs)


def naive_saving(network, plan, shuttles, demand):
    gains, rounds = zip(*(naive_gain(network, *route) for route in plan), strict=True)
    routes, pairs = len(plan), demand.shape[1]
    rows = np.r_[np.tile(np.eye(pairs), routes), np.repeat(np.eye(routes), pairs, 1)]
    room = np.array(rounds) * shuttles.capacity
    return np.mean([-linprog(-np.ravel(gains), rows, np.r_[day, room]).fun for day in demand])


def brute_force(network, loops, shuttles, demand, required=()):
    plans = [
        list(zip(some, buses, strict=True))
        for count in range(1, shuttles.max_routes + 1)
        for some in combinations(loops, count)
        for buses in product(range(1, shuttles.fleet + 1), repeat=count)
        if sum(buses) == shuttles.fleet and set(required) <= set().union(*some)
    ]
    return max(naive_saving(network, plan, shuttles, demand) for plan in plans)


@pytest.mark.parametrize(
    ("seed", "zones", "stops", "max_stops", "shuttles", "scenarios", "required"),
    [
        (0, 4, 4, 4, Shuttles(2, 100, 2), 1, ()),
        (1, 4, 4, 3, Shuttles(3, 4, 2), 1, ()),
        (2, 4, 4, 2, Shuttles(4, 3, 3), 3, ()),
        (3, 5, 3, 3, Shuttles(3, 5, 2), 4, ()),
        (4, 4, 4, 3, Shuttles(2, 6, 2), 2, (0, 1, 2, 3)),
        (5, 5, 5, 4, Shuttles(3, 8, 1), 2, ()),
    ],
)
def test_the_plan_equals_brute_force(seed, zones, stops, max_stops, shuttles, scenarios, required):
    network, loops = town(seed, zones, stops), all_loops(stops, max_stops)
    demand = np.random.default_rng(seed).negative_binomial(1, 0.1, (scenarios, len(network.walk)))
    demand = demand.astype(float)
    problem = RouteProblem.of(network, loops, shuttles, required=required)
    plan = plan_routes(problem, demand, gap=0)

    best = brute_force(network, loops, shuttles, demand, required)
    chosen = [(route.stops, route.buses) for route in plan.routes]
    assert best > 0 and plan.saving_s == pytest.approx(best) and plan.gap < 1e-6
    assert naive_saving(network, chosen, shuttles, demand) == pytest.approx(best)
    assert saving_of(problem, plan.routes, demand) == pytest.approx(best)
    assert len(chosen) <= shuttles.max_routes and sum(dict(chosen).values()) <= shuttles.fleet


def test_a_hand_worked_shuttle():
    # A walk of 30 minutes or a ride of 5. Two buses come every 5 minutes and take 12 x 10 riders.
    far, drive = np.array([[0, 1800.0], [1800, 0]]), np.full((2, 2), 300.0)
    network = StopNetwork(np.array([0]), np.array([1]), np.array([1800.0]), far, drive)
    problem = RouteProblem.of(network, [(0, 1)], Shuttles(2, 10, 1))
    plan = plan_routes(problem, np.array([[200.0]]))
    assert plan.routes == (Route((0, 1), 2, 600),) and plan.saving_s == 120 * 20 * 60
    assert plan_routes(problem, np.zeros((1, 1))) == RoutePlan((), 0, 0)


@pytest.mark.parametrize("cut_short", ["time", "size"])
def test_a_search_that_is_cut_short_reports_a_true_gap(cut_short, monkeypatch):
    problem = RouteProblem.of(town(1, 6, 6), all_loops(6, 4), Shuttles(4, 6, 3))
    demand = np.random.default_rng(0).poisson(5, (3, 30)).astype(float)
    best = plan_routes(problem, demand).saving_s
    if cut_short == "size":
        monkeypatch.setattr(routes_module, "MOST_FLOWS", 0)
        monkeypatch.setattr(routes_module, "MOST_PRICED", 0)
    rushed = plan_routes(problem, demand, time_limit=1e-9 if cut_short == "time" else 60)
    assert rushed.gap > 0 and rushed.timed_out == (cut_short == "time")
    assert 0 < rushed.saving_s <= best + 1e-6 <= rushed.saving_s / (1 - rushed.gap)


@pytest.mark.parametrize(
    ("shuttles", "named"),
    [
        (Shuttles(1, 9, 2), "within shuttles.fleet=1\\."),
        (Shuttles(2, 9, 1), "within shuttles.max_routes=1\\."),
        (Shuttles(1, 9, 1), "within shuttles.fleet=1 and shuttles.max_routes=1"),
    ],
)
def test_stops_that_cannot_all_be_served_name_the_limit(shuttles, named):
    with pytest.raises(InputError, match=named):
        RouteProblem.of(town(0, 4, 4), all_loops(4, 2), shuttles, required=(0, 1, 2, 3))


def test_loops_are_enumerated_once_each():
    loops = all_loops(6, 6)
    assert len(set(loops)) == len(loops) == count_loops(6, 6) == 15 + 40 + 90 + 144 + 120


def test_generated_loops_keep_their_bound_and_nearly_all_of_the_saving():
    network, shuttles = town(7, 8, 8), Shuttles(4, 60, 2)
    demand = np.random.default_rng(7).negative_binomial(1, 0.3, (1, 56)).astype(float)
    few = promising_loops(network, demand[0], most=200, max_stops=5, routes=2, wait_share=1 / 4)
    assert len(few) <= 200 and set(few) < set(all_loops(8, 5))
    generated, enumerated = (
        plan_routes(RouteProblem.of(network, loops, shuttles), demand).saving_s
        for loops in (few, all_loops(8, 5))
    )
    assert 0.95 * enumerated <= generated <= enumerated + 1e-6


def test_the_published_rule_takes_the_commonest_optimum():
    one, other = (Route((0, 1), 1, 60),), (Route((0, 2), 1, 90),)
    optima = [RoutePlan(routes, 1, 0) for routes in (one, other, other, (), other)]
    assert most_frequent(optima) == (other, 0.6)
