"""The search keeps every promise, and finds the best plan where that is known."""

from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from ride_checks import best_score, checked_score, checked_totals
from ride_problems import line_problem, random_problem

from fleetcast.datamodules.readers.ride_instances import read_instance
from fleetcast.optim.rides import budget
from fleetcast.optim.rides.instances import instance_problem
from fleetcast.optim.rides.problem import plain_insertion
from fleetcast.optim.rides.search import solve
from fleetcast.optim.rides.stops import Pairs


def no_worse(problem, routes, than):
    refused, cost = checked_score(problem, than)
    return checked_score(problem, routes) <= (refused, cost + 1e-6)


@pytest.fixture
def clock(monkeypatch):
    """Each look at it takes a millisecond. Gives the next look's number."""
    ticks = count()
    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: next(ticks) / 1000))
    return ticks.__next__


@pytest.mark.parametrize("short_cuts", [0.0, 0.1, 2.0])
def test_no_promise_is_broken_and_plain_insertion_is_never_better(short_cuts):
    gains = 0
    for seed in range(30):
        problem = random_problem(seed, 5 + seed % 25, 1 + seed % 7, 200.0, short_cuts)
        routes, plain = solve(problem, 0.0, seed, iterations=1000), plain_insertion(problem)
        assert no_worse(problem, routes, plain), seed
        gains += not no_worse(problem, plain, routes)
    assert gains >= 18


def test_small_cases_match_brute_force():
    for seed in range(30):
        problem = random_problem(seed, 4 + seed % 2, 1 + seed // 10)
        found = checked_score(problem, solve(problem, 0.0, iterations=3000))
        assert found == pytest.approx(best_score(problem)), seed


def test_a_vehicle_is_saved_only_where_that_pays():
    fleet, riders = Pairs.of([[0, 0], [20, 20]]), Pairs.of([[1, 2], [19, 18]])
    for vehicle_cost, totals in [(0, (2, 2, 8)), (29, (2, 2, 8)), (31, (2, 1, 38))]:
        problem = line_problem(fleet, riders, vehicle_cost)
        assert checked_totals(problem, solve(problem, 0.0, iterations=2000)) == totals


def test_two_riders_are_served_rather_than_one_who_costs_less():
    riders = Pairs.of([[0, 1], [20, 19], [19, 18]], earliest=[[19], [20], [21]], latest=22)
    problem = line_problem(Pairs.of([0, 0]), riders)
    assert plain_insertion(problem) == [[0, 1]]
    assert solve(problem, 0.0, iterations=2000) == [[2, 3, 4, 5]]


def test_a_ride_that_needs_a_late_start_is_served():
    rider = Pairs.of([2, 5], earliest=[0, 50], latest=[60, 55], longest=10)
    assert solve(line_problem(Pairs.of([0, 0], longest=20), rider), 0.0, iterations=9) == [[0, 1]]


def test_nothing_to_do():
    fleet, riders, none = Pairs.of([[0, 0]] * 2), Pairs.of([[1, 2]] * 3), Pairs.of([])
    assert solve(line_problem(fleet, none), 1.0) == [[], []]
    assert solve(line_problem(none, riders), 1.0) == []
    unable = Pairs.of([[0, 0], [0, 20], [0, 0]], [0, 1, 1], [[0], [0], [9]], [[99], [5], [8]])
    assert solve(line_problem(unable, riders), 0.0, iterations=500) == [[], [], []]


def test_a_seed_gives_the_same_routes_whatever_the_clock_says(clock):
    problem = random_problem(1, 60, 8, 400.0)
    first, again, other = (solve(problem, *x, iterations=900) for x in [(0, 1), (9, 1), (0, 2)])
    assert first == again != other


def test_the_time_limit_is_kept(clock):
    problem = random_problem(2, 60, 8, 400.0)
    routes = solve(problem, 0.2)
    assert 200 <= clock() <= 210
    assert not no_worse(problem, plain_insertion(problem), routes)
    assert solve(problem, 0.0) == plain_insertion(problem)


def test_a_tiny_problem_ends_early(clock):
    solve(random_problem(0, 3, 2), 3600.0)
    assert clock() < 2000


def test_a_start_is_never_made_worse():
    problem = random_problem(4, 40, 6, 300.0)
    good = solve(problem, 0.0, iterations=5000)
    given = [list(route) for route in good]
    assert no_worse(problem, solve(problem, 0.0, 1, 10, given), good)
    assert given == good
    assert no_worse(problem, solve(problem, 0.0, 1, 0, [[]] * 6), plain_insertion(problem))


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([[0, 1]], "1 routes for 2 vehicles"),
        ([[0, 1], [0, 1]], "twice"),
        ([[4, 5], []], "no rider has"),
        ([[0], [1]], "route 0 of start lacks"),
        ([[], [1, 0]], "route 1 of start lacks"),
        ([[0, 2, 1, 3], []], "no schedule"),
    ],
)
def test_a_faulty_start_is_named(start, message):
    problem = line_problem(Pairs.of([[0, 0]] * 2), Pairs.of([[1, 2]] * 2))
    with pytest.raises(ValueError, match=message):
        solve(problem, 0.0, start=start)


def test_places_that_no_road_joins_are_not_driven_between():
    problem = random_problem(3, 25, 5, 200.0)
    cut = np.not_equal.outer(np.arange(12) < 9, np.arange(12) < 9)
    time, distance = (np.where(cut, np.inf, x) for x in (problem.time, problem.distance))
    fleet = Pairs.of([[0, 0], [1, 2], [10, 10]], 4, latest=500)
    problem = replace(problem, time=time, distance=distance, vehicles=fleet)
    assert no_worse(problem, solve(problem, 0.0, iterations=2000), plain_insertion(problem))


@pytest.mark.parametrize(
    ("name", "vehicles", "optimum", "gap"),
    [
        ("cordeau/a2-16", 2, 294.25, 0.0),
        ("cordeau/a4-40", 4, 557.69, 0.0),
        ("cordeau/b5-50", 5, 761.40, 0.01),
        ("cordeau/a8-96", 8, 1229.66, 0.02),
        ("cordeau/b8-96", 8, 1185.55, 0.02),
        ("li_lim/lr112", 9, 1003.77, 0.02),
    ],
)
def test_published_optima(shared, name, vehicles, optimum, gap):
    problem = instance_problem(read_instance(shared / "data" / "routing" / f"{name}.txt"))
    served, used, distance = checked_totals(problem, solve(problem, 0.0, iterations=25_000))
    assert served == len(problem.riders)
    assert used <= vehicles
    assert optimum - 0.01 <= distance <= optimum * (1 + gap) + 0.01
