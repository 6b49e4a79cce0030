from dataclasses import dataclass, replace

import numpy as np
import pytest
from towns import random_problem

from fleetcast.optim import Program, SupplyAware
from fleetcast.optim.lp.flow_solver import FlowSolver
from fleetcast.optim.lp.solver import InfeasibleError, Solver, TimeLimitError
from fleetcast.optim.rebalancing.policies.supply_aware import NODES


@pytest.mark.parametrize("seed", range(15))
def test_cold_and_warm_optima_equal_those_of_highs(seed, monkeypatch):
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
        assert found.objective == pytest.approx(highs.solve(parameters).objective, abs=1e-6)
        slack = form.bound + form.bound_slope @ flat - form.matrix @ found.values
        assert slack.min() > -1e-9 and abs(slack[form.equal]).max() < 1e-9
        assert (found.values > -1e-9).all() and (found.values < form.upper + 1e-9).all()
        reduced = form.cost + form.cost_slope @ flat - found.duals @ form.matrix
        assert reduced[found.values < form.upper - 1e-9].min() > -1e-6


def test_a_subclass_whose_program_is_no_flow_gets_highs():
    @dataclass(kw_only=True, eq=False)
    class Capped(SupplyAware):
        def formulate(self, problem):
            program = super().formulate(problem)
            program.require("odd", program.variable("bonus", (1,), cost=-1.0) * 2 <= 6)
            return program

    problem = replace(random_problem(0), steady=False)
    assert Capped().plan(problem).objective == pytest.approx(
        SupplyAware().plan(problem).objective - 3
    )
    with pytest.raises(TimeLimitError):
        SupplyAware(time_limit=1e-9).plan(problem)


def test_an_infeasible_flow_is_reported():
    program = Program()
    program.require("out", program.variable("flow", (1,), upper=1) == 2)
    with pytest.raises(InfeasibleError):
        FlowSolver(program.standard_form(), [{"out": 1}]).solve()
