import highspy
import numpy as np
import pytest
from towns import random_problem

from fleetcast.domain.errors import SolverError
from fleetcast.optim.lp.program import Program, concatenate
from fleetcast.optim.lp.solver import InfeasibleError, Solver, TimeLimitError
from fleetcast.optim.rebalancing.policies.mivr import Mivr

MATRIX = np.arange(12.0).reshape(4, 3) - 5


@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b, join: 2 - a[1:, ::2] * np.array([3, -1]) + b[0, :2],
        lambda a, b, join: (a + b) @ MATRIX,
        lambda a, b, join: (a - 1).sum(0) + a.sum(-1)[1] + b.sum(),
        lambda a, b, join: join([a[:, :1], np.ones((3, 2)), -a], axis=1),
        lambda a, b, join: a[np.array([2, 2, 0])][:, None] + a.reshape(4, 3)[0][:, None],
    ],
)
def test_expressions_behave_as_arrays_do(formula):
    values, program = np.random.default_rng(0).normal(size=16), Program()
    a, b = program.variable("a", (3, 4)), program.parameter("b", (1, 4))
    expression = formula(a, b, concatenate)
    expected = formula(values[:12].reshape(3, 4), values[12:].reshape(1, 4), np.concatenate)
    assert expression.shape == expected.shape
    found = expression.widened(16) @ values + expression.constant.ravel()
    np.testing.assert_allclose(found, expected.ravel())


def test_parameters_reach_bounds_costs_and_the_constant():
    program = Program()
    bought = program.variable("bought", (2,), upper=4)
    need, price = program.parameter("need", ()), program.parameter("price", (2,))
    program.require("enough", bought.sum() >= need)
    program.minimise(bought, price=price + 1)
    program.minimise(10 * need)
    solver = Solver(program)
    first = solver.solve({"need": 5, "price": [1, 2]})
    second = solver.solve({"need": 3, "price": [4, 0]})
    assert (first.objective, first["bought"].tolist()) == (2 * 4 + 3 + 50, [4, 1])
    assert (second.objective, second["bought"].tolist()) == (3 + 30, [0, 3])
    with pytest.raises(InfeasibleError):
        solver.solve({"need": 9, "price": [1, 1]})
    with pytest.raises(SolverError, match="finite"):
        solver.solve({"need": np.nan, "price": [1, 1]})
    assert solver.solve({"need": 1, "price": [0, 1]}).objective == 11


def test_a_time_limit_raises_and_the_solver_recovers():
    problem, policy = random_problem(0, zones=25, steps=6), Mivr(time_limit=1e-9)
    with pytest.raises(TimeLimitError, match="time limit"):
        policy.plan(problem)
    policy.time_limit = 60
    assert policy.plan(problem).objective == pytest.approx(Mivr().plan(problem).objective)


def test_the_mps_file_has_the_same_optimum(tmp_path):
    problem, path = random_problem(1), tmp_path / "program.mps"
    plan = Mivr().plan(problem, mps=path)
    other = highspy.Highs()
    other.silent()
    other.readModel(str(path))
    other.run()
    assert other.getObjectiveValue() == pytest.approx(plan.objective, rel=1e-9)
    assert "moves_0_0" in path.read_text()
