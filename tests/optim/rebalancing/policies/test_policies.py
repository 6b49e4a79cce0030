"""What every policy in conf/optim must do, and what sets the others apart from MIVR."""

from dataclasses import replace
from math import factorial

import numpy as np
import pytest
from towns import line_problem, random_problem

from fleetcast import check_policy
from fleetcast.commands.cli.library import choices
from fleetcast.commands.settings.policies import policy_from, settings_of
from fleetcast.optim.rebalancing.policies.fluid import Fluid
from fleetcast.optim.rebalancing.policies.queueing import QueueAware, largest_load
from fleetcast.optim.rebalancing.policies.supply_aware import SupplyAware
from fleetcast.optim.rebalancing.policies.vr import Vr
from fleetcast.optim.rebalancing.policy import round_nearest


@pytest.fixture(params=choices("optim"))
def policy(request):
    return policy_from(settings_of(request.param), (), None)


def with_demand(problem, demand):
    demand = np.array(demand, float)
    return replace(problem, demand=demand, demand_std=0 * demand, scenarios=np.stack([demand] * 3))


def test_the_shipped_checks(policy):
    assert len(check_policy(policy).checks) == 6


def test_a_changed_setting_holds_from_the_next_plan_on():
    problem, policy = line_problem([40, 10], [[0, 10]]), SupplyAware()
    assert policy.plan(problem).moves.any()
    policy.idle_weight = 0
    assert policy.plan(problem).objective == SupplyAware(idle_weight=0).plan(problem).objective
    assert not policy.plan(problem).moves.any()


@pytest.mark.parametrize("seed", range(3))
def test_moves_are_whole_and_within_what_is_vacant(policy, seed):
    problem = random_problem(seed, zones=7)
    problem = replace(problem, vacant=problem.vacant + 0.6)
    plan = policy.plan(problem)
    assert (
        plan.moves.dtype.kind == "i" and plan.moves.min() == 0 and not plan.moves.diagonal().any()
    )
    assert (plan.moves.sum(1) <= problem.vacant).all()
    assert abs(plan.moves - plan.relaxed_moves).max() < 1


def test_no_vehicles_no_demand_and_a_single_zone(policy):
    problem = random_problem(0)
    for edge in (
        replace(problem, vacant=np.zeros(5), occupied=np.zeros(5)),
        with_demand(problem, np.zeros((3, 5))),
        random_problem(0, zones=1, steps=1),
    ):
        plan = policy.plan(edge)
        assert np.isfinite(plan.objective) and not plan.moves.any()


def test_nothing_goes_to_or_from_an_unreachable_zone(policy):
    problem = random_problem(2, vacant=np.array([0.0, 40, 0, 30, 0]))
    for matrix in (problem.distance, problem.travel_time):
        matrix[0, 1:] = matrix[1:, 0] = np.inf
    plan = policy.plan(problem)
    assert np.isfinite(plan.objective) and plan.moves.any()
    assert not plan.moves[0].any() and not plan.moves[:, 0].any()


@pytest.mark.parametrize("favoured", [0, 2])
def test_scarce_vehicles_go_where_equity_weights_point(policy, favoured):
    problem = line_problem([0, 1, 0], [[0, 0, 0]], become_vacant=np.eye(3)[[1, 1, 1]])
    policy.equity_weights = np.where(np.arange(3) == favoured, 1, 0.6)
    if isinstance(policy, QueueAware):
        policy.service_rate = 100  # or the quicker trips of the middle zone would decide
    moves = policy.plan(with_demand(problem, [[9, 0, 9]])).relaxed_moves[1]
    assert moves[favoured] > 0.1 > moves[2 - favoured]


def test_rounding_to_the_nearest_keeps_each_zones_total():
    relaxed = np.array([[0, 0.4, 0.45], [1.6, 0, 1.7], [0.2, 0.2, 0]])
    assert round_nearest(relaxed, np.array([5, 3.3, 9])).tolist() == [
        [0, 0, 1],
        [1, 0, 2],
        [0, 0, 0],
    ]


def test_vr_balances_vehicles_against_demand():
    plan = Vr().plan(line_problem([7, 0], [[2, 3]]))
    assert plan.moves[0, 1] == 3 and plan.objective == pytest.approx(3 * 2 + 2 * 160)


def test_the_fluid_policy_returns_what_one_way_trips_bring():
    one_way = np.array([[0.0, 1], [0, 1]])
    problem = line_problem([0, 30], [[4, 0], [6, 0]], destinations=one_way)
    assert Fluid().plan(problem).moves.tolist() == [[0, 0], [5, 0]]
    # A round trip takes 1.6 steps, so four vehicles carry 2.5 requests a step.
    scarce = Fluid().plan(replace(problem, vacant=np.array([0.0, 4])))
    assert scarce.objective == pytest.approx(2.5 * 2 + 2.5 * 160)


@pytest.mark.parametrize(("servers", "queue_length"), [(1, 0), (2, 0), (5, 2), (30, 1)])
def test_the_largest_load_leaves_the_stated_chance_of_a_longer_queue(servers, queue_length):
    load = largest_load(servers, 0.9, queue_length)
    states = [
        load**n / factorial(min(n, servers)) / servers ** max(n - servers, 0) for n in range(200)
    ]
    assert sum(states[servers + queue_length + 1 :]) / sum(states) == pytest.approx(0.1, abs=1e-6)


def four_zones(vehicles=2):
    """Sabarshad (2015), section 5.2. Its relocation costs are about a twentieth of these times."""
    hours = np.zeros((4, 4))
    hours[np.triu_indices(4, 1)] = [0.949568, 1.264733, 0.637883, 0.772835, 1.473296, 0.950179]
    rates = np.array([[4.14, 3.30, 4.78, 5.69]])
    problem = line_problem([vehicles, 0, 0, 0], rates, interval=3600.0)
    return replace(problem, distance=hours + hours.T, travel_time=3600 * (hours + hours.T))


def test_the_four_zone_example_with_and_without_its_queue_constraint():
    rates = [28.60, 25.25, 25.97, 25.87]
    settings = {"relocation_weight": 0.2 / 20, "service_rate": rates, "zone_capacity": 2}
    with_queues = QueueAware(**settings).plan(four_zones())
    assert not with_queues.moves.any() and not with_queues.notes  # both vehicles stay in zone 1
    assert with_queues.objective == pytest.approx(
        3.3 * 0.949568 + 4.78 * 1.264733 + 5.69 * 0.637883
    )
    without = QueueAware(**settings, confidence=1e-3).plan(four_zones())
    assert without.moves[0].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("exact_up_to", [0, 100])
def test_an_unmet_queue_constraint_is_reported_with_the_closest_plan(exact_up_to):
    policy = QueueAware(service_rate=[10.0, 10, 40, 10], exact_up_to=exact_up_to)
    plan = policy.plan(four_zones(vehicles=1))
    assert "cannot be met" in plan.notes[0]
    if exact_up_to:  # the quickest zone takes 40 * sqrt(0.05) requests an hour
        assert plan.moves[0, 2] == 1 and f"{17.91 - 40 * 0.05**0.5:.1f} of 17.9" in plan.notes[0]
