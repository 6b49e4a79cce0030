"""The test of a schedule and the cheapest insertion, against a checker that tries everything."""

from dataclasses import replace

import numpy as np
import pytest
from ride_checks import insertions, route_distance, route_fault, time_ranges
from ride_problems import line_problem, random_problem

from fleetcast.optim.rides.insertion import Weights, cheapest, insert, remove
from fleetcast.optim.rides.schedule import feasible
from fleetcast.optim.rides.stops import Pairs, listed

TIMES = ["early", "late", "leg", "leg_cost", "aboard", "next", "previous", "vehicle"]


def random_route(problem, riders, rng):
    """A valid one, of those riders who fit."""
    route = []
    for rider in riders:
        options = list(insertions(route, rider))
        some = (options[at] for at in rng.permutation(len(options))[:10])
        route = next((x for x in some if route_fault(problem, 0, x) is None), route)
    return route


def never_waiting(problem):
    return replace(problem, riders=replace(problem.riders, earliest=0 * problem.riders.earliest))


def test_schedules_and_their_ranges_match_the_checker():
    verdicts = []
    for seed in range(150):
        problem = random_problem(seed, 6, 1, short_cuts=seed % 2)
        rng = np.random.default_rng(seed)
        valid = random_route(problem, range(6), rng)
        moved = valid[0] // 2 if valid else 0
        options = list(insertions([stop for stop in valid if stop // 2 != moved], moved))
        for route in [valid, *(options[at] for at in rng.permutation(len(options))[:8])]:
            stops = problem.stops([route])
            verdicts.append(route_fault(problem, 0, route) is None)
            assert feasible(stops, 0) == verdicts[-1], (seed, route)
            if verdicts[-1]:
                rows = stops[listed(stops, 0)]
                found = [rows["early"], rows["late"]]
                np.testing.assert_allclose(found, time_ranges(problem, 0, route), atol=1e-5)
    assert 0.1 < np.mean(verdicts) < 0.9


def test_a_rider_is_fetched_later_than_possible_to_keep_the_ride_short():
    rider = Pairs.of([2, 5], earliest=[0, 50], latest=[60, 55], dwell=1, longest=10)
    stops = line_problem(Pairs.of([0, 0], longest=20), rider).stops([[0, 1]])
    assert feasible(stops, 0)
    assert stops["early"][[0, 2, 3, 1]].tolist() == [36, 39, 50, 56]
    assert stops["late"][[0, 2, 3]].tolist() == [49, 51, 55]

    too_soon = replace(rider, latest=np.array([[38.0, 55.0]]))
    assert not feasible(line_problem(Pairs.of([0, 0]), too_soon).stops([[0, 1]]), 0)


def insertion_cost(problem, weights, old, new, rider):
    """From the earliest schedules before and after."""
    before, after = (time_ranges(problem, 0, route)[0] for route in (old, new))
    asked, at = problem.riders.earliest[rider, 0], dict(zip(new, after[1:], strict=False))
    slips = [(stop % 2, at[stop] - time) for stop, time in zip(old, before[1:], strict=False)]
    amounts = Weights(
        driving=route_distance(problem, 0, new) - route_distance(problem, 0, old),
        wait=at[2 * rider] - asked,
        arrival=at[2 * rider + 1] - asked,
        others_wait=sum(slip for side, slip in slips if not side),
        others_arrival=sum(slip for side, slip in slips if side),
        busy=after[-1] - before[-1],
        busy_squared=(after[-1] - asked) ** 2 - (before[-1] - asked) ** 2,
        spare_seat=problem.vehicles.size[0],
    )
    return np.dot(weights, amounts)


@pytest.mark.parametrize("name", [*Weights._fields, "all"])
def test_cheapest_is_the_best_of_all_places(name):
    every = Weights(1.0, 0.3, 0.7, 0.2, 0.4, 0.5, 0.01, -2.0)
    weights, placed = every if name == "all" else Weights(**{name: getattr(every, name)}), 0
    for seed in range(150 if name == "driving" else 40):
        problem = random_problem(seed, 6, 1)
        if name not in ("driving", "spare_seat"):  # times are exact only so
            problem = never_waiting(problem)
        route = random_route(problem, range(5), np.random.default_rng(seed))
        if route_fault(problem, 0, route):
            continue
        valid = [new for new in insertions(route, 5) if route_fault(problem, 0, new) is None]
        costs = [insertion_cost(problem, weights, route, new, 5) for new in valid]
        stops, row = problem.stops([route]), problem.first_rider + 10
        rows = listed(stops, 0)
        untouched = stops[TIMES][rows]

        cost, *place = cheapest(stops, problem.ways, weights, row, 0, np.inf)
        assert cost == pytest.approx(min(costs, default=np.inf), abs=1e-4), seed
        assert cheapest(stops, problem.ways, weights, row, 0, cost - 1e-3)[0] == np.inf
        assert (stops[TIMES][rows] == untouched).all()
        if valid:
            placed += 1
            assert cheapest(stops, problem.ways, weights, row, 0, cost + 1e-3)[0] == cost
            assert insert(stops, problem.ways, row, *place)
            assert costs[valid.index(problem.routes(stops)[0])] == pytest.approx(cost, abs=1e-4)
            assert remove(stops, problem.ways, row)
            assert (stops[TIMES][rows] == untouched).all()
    assert placed >= 15


def test_removing_a_rider_on_a_short_cut_says_that_the_list_broke():
    problem = line_problem(Pairs.of([0, 0], 2), Pairs.of([[1, 2], [3, 4]], latest=10))
    problem.time[0, 3] = 11
    stops = problem.stops([[0, 1, 2, 3]])
    assert feasible(stops, 0)
    assert not remove(stops, problem.ways, problem.first_rider)
