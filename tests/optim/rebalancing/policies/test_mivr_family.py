import json
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from naive import dense_mivr, minimum
from towns import line_problem, random_problem

from fleetcast import rebalance
from fleetcast.optim import Arcs, MivrProblem
from fleetcast.optim.rebalancing.policies.mivr import Mivr
from fleetcast.optim.rebalancing.policies.prescriptive import NearestNeighbours, TreeLeaves
from fleetcast.optim.rebalancing.policies.robust import Robust
from fleetcast.optim.rebalancing.policies.saa import Saa


@pytest.mark.parametrize("town", ["town4", "town12", "town12_equity", "town63"])
def test_reference_objectives(shared, town):
    expected = json.loads((shared / "reference/objectives.json").read_text())[town]
    problem = MivrProblem.from_json(shared / f"reference/{town}.json")
    policies = {
        "mivr": Mivr(),
        "robust rho=0.5 budget=5": Robust(rho=0.5, budget=5),
        "robust rho=2 budget=0": Robust(rho=2, budget=0),
        "saa": Saa(),
    }
    found = {name: policy.plan(problem).objective for name, policy in policies.items()}
    assert found == pytest.approx(expected, rel=1e-6)


def test_warm_solves_match_the_naive_model_on_random_problems():
    policy = Mivr()
    for seed in range(8):
        city = random_problem(seed // 2, zones=3 + seed // 2, steps=1 + seed // 2)
        state = random_problem(100 + seed, *city.demand.shape[::-1])
        problem = replace(city, vacant=state.vacant, occupied=state.occupied, demand=state.demand)
        expected = minimum(*dense_mivr(problem)[:2])
        assert policy.plan(problem).objective == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_saa_matches_the_naive_model(seed):
    problem = random_problem(seed)
    expected = minimum(*dense_mivr(problem, problem.scenarios, problem.scenario_weights)[:2])
    assert Saa().plan(problem).objective == pytest.approx(expected, rel=1e-7)


def test_merged_scenarios_lie_between_the_mean_and_the_full_model():
    problem = replace(random_problem(1, steps=4), scenario_weights=None)
    of_mean = Mivr().plan(replace(problem, demand=problem.scenarios.mean(0))).objective
    merged = [Saa(scenario_steps=steps).plan(problem).objective for steps in (1, 2, 3, 4)]
    assert (np.diff([of_mean, *merged]) > -1e-6).all() and of_mean + 1 < merged[2] < merged[3]
    assert merged[-1] == pytest.approx(Saa().plan(problem).objective)


def test_merged_scenarios_follow_their_weights():
    problem = random_problem(1, steps=4)
    only_last = replace(problem, scenario_weights=np.eye(len(problem.scenarios))[-1])
    expected = minimum(*dense_mivr(replace(problem, demand=problem.scenarios[-1]))[:2])
    assert Saa(scenario_steps=2).plan(only_last).objective == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("seed", "rho", "budget"), [(0, 0.5, 5), (1, 0.8, 0.3), (3, 1, 0), (5, 0, 2)]
)
def test_the_closed_form_matches_the_explicit_robust_counterpart(seed, rho, budget):
    problem = random_problem(seed, zones=3, steps=2)
    std = problem.demand_std * np.array([3, 0.2, 0.2])  # so that the budget binds in one zone
    problem = replace(problem, demand=problem.demand + rho * std, demand_std=std)
    cost, constraints, (served,) = dense_mivr(problem)

    def worst(direction, step):
        """The dual of the largest `direction @ deviation` in the set (Guo, equation 2.13)."""
        box, total = cp.Variable(3), cp.Variable()
        constraints.append(box + total * std[step] == direction * std[step])
        return rho * cp.norm1(box) + budget * cp.abs(total)

    for step in range(2):
        cost += worst(problem.unserved_penalty * problem.weights, step)
        for zone in range(3):
            lowest = problem.demand[step, zone] - worst(-np.eye(3)[zone], step)
            constraints.append(served[step][zone] <= lowest)
    found = Robust(rho=rho, budget=budget).plan(problem).objective
    assert found == pytest.approx(minimum(cost, constraints), rel=1e-7)


def test_a_hand_worked_decision():
    plan = Mivr().plan(line_problem([5, 0], [[1, 2.9999999]]))
    assert plan.moves.tolist() == [[0, 3], [0, 0]]
    assert plan.objective == pytest.approx(6)
    assert Mivr().plan(line_problem([5, 0], [[1, 2.9]])).moves.sum() == 2


def test_a_changed_city_is_not_solved_with_the_old_program():
    policy, problem = Mivr(), line_problem([5, 0], [[1, 3]])
    assert policy.plan(problem).objective == pytest.approx(6)
    problem.distance[0, 1] = 1
    assert policy.plan(problem).objective == pytest.approx(3)


@pytest.mark.parametrize(
    "policy", [NearestNeighbours(scenarios=2), TreeLeaves(), TreeLeaves(trees=20)]
)
def test_prescriptions_follow_the_days_like_today(policy):
    rain = np.array([[0.0], [0.1], [0.2], [5], [5.1], [5.2]])
    days = np.array([[[4.0, 0, 0]]] * 3 + [[[0, 0, 4.0]]] * 3)
    problem = line_problem([0, 4, 0], [[2, 0, 2]], scenarios=days, scenario_features=rain)
    assert policy.plan(replace(problem, features=np.array([0.0]))).moves[1].tolist() == [4, 0, 0]
    assert policy.plan(replace(problem, features=np.array([6.0]))).moves[1].tolist() == [0, 0, 4]
    assert "no features" in policy.plan(replace(problem, scenario_features=None)).notes[0]


def test_a_subclass_with_further_moves_has_them_arrive_at_once():
    class Anywhere(Mivr):
        def move_arcs(self, problem):
            return Arcs.where(problem.distance > 0)

    decision = rebalance(problem=line_problem([6, 0], [[0, 4]], km=4.0), optim=Anywhere())
    assert decision.objective == pytest.approx(16) and not decision.notes
