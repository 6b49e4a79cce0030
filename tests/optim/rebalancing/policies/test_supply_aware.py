from dataclasses import replace

import numpy as np
import pytest
from towns import demo_morning, line_problem, random_problem

from fleetcast.optim import Mivr, MivrTuned, SupplyAware
from fleetcast.optim.rebalancing import supply
from fleetcast.optim.rebalancing.arcs import nearest
from fleetcast.optim.rebalancing.decision import steps_of
from fleetcast.optim.rebalancing.dispatch import Dispatcher, Orders
from fleetcast.optim.rebalancing.policies.supply_aware import fair_weights


def test_it_values_spare_vehicles_and_mivr_does_not():
    problem = line_problem([40, 10], [[0, 10]])
    assert Mivr().plan(problem).moves.sum() == 0
    assert 0 < SupplyAware().plan(problem).moves[0, 1] < 40


def test_it_counts_on_known_dropoffs_and_falls_back_on_transitions():
    policy = SupplyAware(idle_weight=0)
    problem = line_problem([6, 0], [[0, 4]], occupied=np.array([4.0, 0]))
    assert policy.plan(problem).moves[0, 1] == 4
    assert policy.plan(replace(problem, dropoffs=np.array([[0, 3.0]]))).moves[0, 1] == 1
    assert policy.plan(replace(problem, become_vacant=np.full((2, 2), 0.5))).moves[0, 1] == 2
    assert policy.plan(replace(problem, waiting=np.array([0, 1.0]))).moves[0, 1] == 5


@pytest.mark.parametrize("policy", [SupplyAware(idle_weight=0), MivrTuned()])
def test_a_long_move_starts_in_time_and_arrives_no_sooner(policy):
    problem = line_problem([6, 0], [[0, 0], [0, 4]], km=4.0)
    assert Mivr().plan(problem).moves.sum() == 0
    plan = policy.plan(problem)
    assert plan.moves[0, 1] == 4 and plan.objective == pytest.approx(16)
    assert not policy.plan(replace(problem, demand=problem.demand[::-1])).moves.any()


def test_a_forecast_trip_ends_in_the_two_steps_around_its_duration():
    problem = line_problem([0, 0], [[10, 0], [0, 0], [0, 0]], destinations=np.eye(2)[[1, 1]])
    ends = supply.of_trips(problem, problem.demand, pickup_time=150)  # 390 s, or 1.3 steps
    np.testing.assert_allclose(ends, [[0, 0], [0, 7], [0, 3]])


def test_fairness_weighs_quiet_zones_up_and_sends_them_vehicles():
    usual = np.array([32.0, 2, 0])
    problem = line_problem([60, 0, 0], [usual], km=1.0, usual_demand=usual)
    weights = fair_weights(problem, 0.5)
    assert weights[1] / weights[0] == pytest.approx(4) and weights @ usual == pytest.approx(34)
    none, full = (SupplyAware(fairness=level).plan(problem).moves[0, 1] for level in (0, 1))
    assert none < full


def test_the_horizon_follows_the_trips_within_limits():
    city, _, outlook = demo_morning()
    slow = replace(city, travel=replace(city.travel, travel_time=4 * city.travel.travel_time))
    assert steps_of(SupplyAware(), city, outlook) == 8 < steps_of(SupplyAware(), slow, outlook) < 24
    assert steps_of(SupplyAware(horizon=3), slow, outlook) == 3
    assert SupplyAware().steps_for(9000, 300, zones=2000) == 6


def test_the_nearest_zones_are_those_that_a_full_sort_gives():
    problem = random_problem(0, zones=12)
    problem = replace(problem, distance=problem.distance.round())
    rank = (problem.distance + 99 * np.eye(12)).argsort(1, kind="stable").argsort(1)
    np.testing.assert_array_equal(nearest(problem, 3), (rank < 3) | (rank.T < 3))


def test_reparking_spreads_a_crowd_inside_its_zone_and_spares_those_that_may_not_move():
    streets = demo_morning()[0].streets
    node, movable, demand = np.zeros(8, int), np.arange(8) > 1, np.full(12, 10.0)
    sent = Orders(np.array([2]), streets.bounds[1:2])

    def reparked(weight):
        return Dispatcher(streets, True).reparked(sent, node, movable, node[:0], demand, weight)

    orders, own = reparked(1), streets.nodes_of(0)
    assert orders.vehicle[0] == 2 and orders.node[0] == sent.node[0] and reparked(0) is sent
    assert len(orders.vehicle) == len(set(orders.vehicle) - {0, 1}) > 2
    assert (streets.zone[orders.node[1:]] == 0).all()
    way = streets.distance[[0, *orders.node[1:]], own]
    assert way.min(0).mean() < 0.7 * way[0].mean()
