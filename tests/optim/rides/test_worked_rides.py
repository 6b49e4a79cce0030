"""Cases from the on-demand transport thesis and Sabarshad (2015), and some worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from ride_problems import line_problem

from fleetcast.optim.rides.insertion import Weights, cheapest, insert
from fleetcast.optim.rides.pooling import Search, reassign
from fleetcast.optim.rides.prices import queue_toll, quote, social_cost
from fleetcast.optim.rides.problem import RideProblem
from fleetcast.optim.rides.stops import NOWHERE, Pairs


def test_a_pickup_first_and_a_drop_off_last():
    """From 0 to stops at 2 and 6, and a request from -1 to 7. Equation 3.9 as printed gives 14."""
    problem = line_problem(Pairs.of([1, NOWHERE], 2), Pairs.of([[3, 7], [0, 8]]))
    stops = problem.stops([[0, 1]])
    assert stops["early"][2:4].tolist() == [2, 6]
    weights = Weights(wait=1.0, arrival=1.0, others_arrival=1.0)
    cost, *place = cheapest(stops, problem.ways, weights, 4, 0, np.inf)
    assert insert(stops, problem.ways, 4, *place) and cost == 1 + 9 + 2
    assert stops["early"][2:].tolist() == [4, 8, 1, 9]


@pytest.mark.parametrize(
    ("ride", "after", "slips"),
    [([0, 4], (0, 2), [2, 2, 4, 4, 4]), ([4, 3], (2, 2), [0, 0, 4, 4, 4])],
)
def test_the_stops_that_bear_each_detour(ride, after, slips):
    """Appendix B, on five stops. Each stop's own limit rules the insertion out."""
    nodes, due = [[3, 5], [8, 10], [12, 12]], np.array([2, 4, 7, 9, 11.0])
    rows = [0, 2, 3, 4, 5, 6]  # of stop 0, where the shuttle is, and stops 1 to 5
    for tight in (None, *np.flatnonzero(slips)):
        latest = np.append(due + slips - 0.5 * (np.arange(5) == tight), [np.inf] * 3)
        riders = Pairs.of([*nodes, ride], latest=latest.reshape(-1, 2))
        problem = line_problem(Pairs.of([1, NOWHERE], 9), riders)
        stops = problem.stops([[0, 1, 2, 3, 4, 5]])
        place = rows[after[0]], 8 if after[0] == after[1] else rows[after[1]]
        assert insert(stops, problem.ways, 8, *place) == (tight is None)
        assert (stops["early"][rows[1:]] - due).tolist() == slips


def test_a_party_must_fit_on_every_leg_and_not_only_now():
    riders = Pairs.of([[2, 4], [1, 5]], [2, 1], latest=[[2, 4], [1, 5]])
    problem = line_problem(Pairs.of([0, NOWHERE], 2), riders)
    assert cheapest(problem.stops([[0, 1]]), problem.ways, Weights(1.0), 4, 0, np.inf)[0] == np.inf


def test_a_second_look_moves_a_rider_only_to_a_cheaper_vehicle():
    problem = line_problem(Pairs.of([[0, NOWHERE], [8, NOWHERE]]), Pairs.of([7, 9]))
    for routes in ([[0, 1], []], [[], [0, 1]]):
        stops = problem.stops(routes)
        search = Search.among(stops, np.array([0, 2]), Weights(1.0), 2)
        reassign(stops, problem.ways, search, np.array([4]))
        assert problem.routes(stops) == [[], [0, 1]]


@pytest.mark.parametrize(("look_ahead", "cost"), [(0, 8.4), (0.5, 51.6)])
def test_the_cost_of_a_plan_with_the_way_back_to_the_depot(look_ahead, cost):
    problem = line_problem(Pairs.of([0, 0], 4), Pairs.of([2, 4]))
    problem = replace(problem, time=1.5 * problem.time, distance=1.5 * problem.time)
    weights = social_cost(0.4, 0.6, look_ahead)
    assert cheapest(problem.stops(), problem.ways, weights, 2, 0, np.inf)[0] == pytest.approx(cost)


def test_the_toll_of_a_queue():
    assert queue_toll(30, 0.33, 10) == pytest.approx((0.06680, 19.994), rel=1e-4)
    assert queue_toll(3, 0.33, 10) == (0, 0)  # no ride is worth its own time


def test_a_price_that_looks_one_rider_ahead():
    """Section 3.2: a square ABCD, rides AB and DA, and riders who would pay 1, 2 or 3."""
    ring = np.array([np.roll([0.0, 1, 2, 1], shift) for shift in range(4)])

    def myopic(at, ride):
        problem = RideProblem(ring, ring, Pairs.of([at, NOWHERE]), Pairs.of(ride))
        stops, price = problem.stops(), np.zeros(1)
        search = Search.among(stops, np.array([0]), social_cost(1, 0, 0), 1)
        quote(stops, problem.ways, search, np.array([2]), np.zeros(1), np.nan, price)
        return price[0]

    def benefit(at):
        gains = [(np.arange(1, 4) - myopic(at, ride)).clip(0) for ride in ([0, 1], [3, 0])]
        return np.mean(np.dot(gains, [0.25, 0.5, 0.25]))

    assert (benefit(1), benefit(0)) == (0.125, 0.625)
    assert myopic(0, [0, 1]) - benefit(1) + benefit(0) == 1.5
