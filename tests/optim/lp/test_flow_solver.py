from dataclasses import dataclass, replace

import highspy
import numpy as np
import pytest
from towns import random_problem

from fleetcast.optim import Program, SupplyAware
from fleetcast.optim.lp import flow_solver
from fleetcast.optim.lp.cost_scaling import ScaledFlow
from fleetcast.optim.lp.flow_solver import FlowSolver
from fleetcast.optim.lp.solver import InfeasibleError, Solver, TimeLimitError
from fleetcast.optim.rebalancing.policies.supply_aware import NODES


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("scaling", [False, True])
def test_cold_and_warm_optima_equal_those_of_highs(seed, scaling, monkeypatch):
    monkeypatch.setattr(flow_solver, "SIMPLEX_NODES", 0 if scaling else 10**6)
    policy, random = SupplyAware(), np.random.default_rng(seed)
    problem = policy.prepare(random_problem(seed, zones=2 + seed, steps=1 + seed % 7))
    form = policy.formulate(problem).standard_form()
    ours, highs = FlowSolver(form, NODES), Solver(form)
    monkeypatch.setattr(ours, "_run", None)
    for spare in range(6):
        demand = random.poisson(3, problem.demand.shape) * random.choice([1, 0.37])
        vacant = random.poisson(2 * spare, len(problem.zones)).astype(float)
        parameters = policy.parameters(replace(problem, demand=demand, vacant=vacant))
        found, flat = ours.solve(parameters), form.parameters.flatten(parameters)
        assert found.objective == pytest.approx(
            highs.solve(parameters).objective, abs=0.05 if scaling else 1e-6
        )
        slack = form.bound + form.bound_slope @ flat - form.matrix @ found.values
        assert slack.min() > -1e-7 and abs(slack[form.equal]).max() < 1e-7
        assert (found.values > -1e-9).all() and (found.values < form.upper + 1e-9).all()
        reduced = form.cost + form.cost_slope @ flat - found.duals @ form.matrix
        assert reduced[found.values < form.upper - 1e-9].min() > (-0.01 if scaling else -1e-6)


def test_a_subclass_whose_program_is_no_flow_gets_highs():
    @dataclass(kw_only=True, eq=False)
    class Capped(SupplyAware):
        def formulate(self, problem):
            program = super().formulate(problem)
            program.require("odd", program.variable("bonus", (1,), cost=-1.0) * 2 <= 6)
            return program

    problem = random_problem(0)
    assert Capped().plan(problem).objective == pytest.approx(
        SupplyAware().plan(problem).objective - 3
    )
    with pytest.raises(TimeLimitError):
        SupplyAware(time_limit=1e-9).plan(problem)


def test_a_large_city_is_solved_by_scaling_and_its_mps_file_agrees(tmp_path):
    problem = random_problem(1, zones=260, steps=8, destinations=np.eye(260)[::-1])
    policy, highs = SupplyAware(), highspy.Highs()
    plan = policy.plan(replace(problem, travel_time=12 * problem.travel_time), tmp_path / "p.mps")
    assert isinstance(policy._built[1]._flow, ScaledFlow) and plan.moves.any()
    highs.readModel(str(tmp_path / "p.mps"))
    highs.run()
    assert plan.objective == pytest.approx(highs.getObjectiveValue(), rel=1e-5)


@pytest.mark.parametrize("nodes", [0, 10])
def test_an_infeasible_flow_is_reported(nodes, monkeypatch):
    monkeypatch.setattr(flow_solver, "SIMPLEX_NODES", nodes)
    program = Program()
    program.require("out", program.variable("flow", (1,), upper=1) == 2)
    with pytest.raises(InfeasibleError):
        FlowSolver(program.standard_form(), [{"out": 1}]).solve()


@pytest.mark.parametrize("nodes", [0, 10**6])
@pytest.mark.parametrize("penalty", [1e4, 1e9])
def test_a_large_penalty_does_not_hide_the_cost_of_moves(nodes, penalty, monkeypatch):
    monkeypatch.setattr(flow_solver, "SIMPLEX_NODES", nodes)
    problem = random_problem(0, zones=20, vacant=np.arange(20.0) * 5)
    usual, dear = (SupplyAware(unserved_penalty=x).plan(problem) for x in (160, penalty))
    assert dear.objective == pytest.approx(usual.objective, abs=0.1)
