"""Rebalancing as a torch module, so that a forecaster can be trained through the decision."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError, SolverError
from fleetcast.optim.lp.batch import BatchSolver
from fleetcast.optim.lp.devices import for_solver, from_solver
from fleetcast.optim.lp.gradients import Affine, ExactOptimum, SmoothedOptimum
from fleetcast.optim.lp.program import Expression, Program, StandardForm, concatenate
from fleetcast.optim.rebalancing.policy import POLICIES, Policy, has_program
from fleetcast.optim.rebalancing.problem import MivrProblem

Backend = Literal["highs", "cvxpylayers"]
INPUTS = ("demand", "vacant", "occupied")


class MivrLayer(torch.nn.Module):
    """The first step's relaxed moves, differentiable in the demand and the fleet.

    `problem` gives the city, the weights and the number of steps, and `model` the policy whose
    program is solved. With `highs`, gradients are exact and come from the optimal basis.
    `cvxpylayers` adds `smoothing` / 2 times the squared norm of all variables, which makes the
    optimum unique. The layer has no state of its own to save, and a failed solve raises
    `SolverError`.
    """

    def __init__(
        self,
        problem: MivrProblem,
        backend: Backend = "highs",
        *,
        model: str | Policy = "mivr",
        smoothing: float = 1e-3,
        cache_size: int = 4096,
        workers: int | None = None,
    ):
        super().__init__()
        self.backend, self._smoothing = usable(backend, "backend"), smoothing
        self._policy = copy.deepcopy(POLICIES.made(model))
        self._batching = (cache_size, workers)
        # The fleet is the layer's input, so one state's details must not stay behind.
        self._problem = self._policy.prepare(replace(problem, dropoffs=None, waiting=None))
        self._form, self._parameters_of = _differentiable(self._policy, self._problem)
        self._arcs = self._policy.move_arcs(self._problem)
        self._first = self._form.variables.positions["moves"][0]

    def forward(
        self,
        demand: Tensor,
        vacant: Tensor,
        occupied: Tensor,
        keys: Sequence[Hashable] | None = None,
    ) -> Tensor:
        """From [batch, step, zone], [batch, zone] and [batch, zone] to [batch, from, to].

        `keys` name the samples, whose bases are kept. By default a sample is its fleet state.
        """
        parameters = self._input(demand, vacant, occupied)
        if self.backend == "highs":
            values = ExactOptimum.apply(parameters, self._solver, _named(keys, vacant, occupied))
        else:
            values = self._smoothed(parameters)
        moves = values.new_zeros(len(values), self._arcs.zones, self._arcs.zones)
        moves[:, self._arcs.origin, self._arcs.destination] = values[:, self._first]
        return from_solver(moves, demand)

    def cost(
        self,
        moves: Tensor | None,
        demand: Tensor,
        vacant: Tensor,
        occupied: Tensor,
        keys: Sequence[Hashable] | None = None,
    ) -> Tensor:
        """[batch] optimal cost under `demand` once the first `moves` are fixed, or free if None.

        It is differentiable in the moves, through that program's duals, and in nothing else.
        """
        parameters = self._input(demand, vacant, occupied).detach().numpy()
        # The nearest basis is that of the same demand, and then that of the sample's decision.
        roles = ("hindsight", "judged") if moves is None else ("judged",)
        starts = [
            [*((role, key, hash(row.tobytes())) for role in roles), key]
            for key, row in zip(_named(keys, vacant, occupied), parameters, strict=True)
        ]
        if moves is None:
            solved = self._solver.solve(parameters, starts)
            return torch.tensor([each.objective for each, _ in solved], dtype=torch.float64)
        chosen = for_solver(moves)[:, self._arcs.origin, self._arcs.destination]
        feasible = self._feasible(chosen.detach().numpy(), for_solver(vacant.detach()).numpy())
        solved = self._solver.solve(parameters, starts, (self._first, feasible))
        duals = np.array([each.duals for each, _ in solved])
        costs = self._form.cost[self._first] + parameters @ self._form.cost_slope[self._first].T
        slope = torch.from_numpy(costs - duals @ self._form.matrix[:, self._first])  # reduced costs
        level = torch.tensor([each.objective for each, _ in solved], dtype=torch.float64)
        return level + (slope * (chosen - chosen.detach())).sum(1)

    def regret(self, forecast: Tensor, truth: Tensor, vacant: Tensor, occupied: Tensor) -> Tensor:
        """[batch] cost of the forecast's first moves under the true demand, less hindsight's."""
        moves = self(for_solver(forecast), vacant, occupied)
        regret = self.cost(moves, truth, vacant, occupied) - self.cost(
            None, truth, vacant, occupied
        )
        return from_solver(regret, forecast)

    def __getstate__(self) -> dict[str, Any]:
        """Solvers cannot be copied or pickled; a copy builds its own."""
        solvers = ("_solver", "_smoothed")
        return {name: value for name, value in self.__dict__.items() if name not in solvers}

    def _input(self, *inputs: Tensor) -> Tensor:
        """[batch, parameter] of the program, in float64 on the CPU."""
        for name, tensor in zip(INPUTS, inputs, strict=True):
            shape = (len(inputs[0]), *getattr(self._problem, name).shape)
            if tensor.shape != shape:
                raise ValueError(f"{name} has the shape {tuple(tensor.shape)}, and not {shape}")
            if not (tensor.isfinite() & (tensor >= 0)).all():
                raise SolverError(f"{name} must be finite and not negative; softplus makes it so")
        flat = torch.cat([for_solver(tensor).flatten(1) for tensor in inputs], dim=1)
        return Affine.apply(flat, *self._parameters_of)

    def _feasible(self, moves: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        """Undo the rounding by which `moves[batch, arc]` may take more than is vacant."""
        moves = moves.clip(0)
        leaving = moves @ self._arcs.leaving
        if (leaving > vacant + 1e-3 * (1 + vacant)).any():
            raise SolverError("the moves take more vehicles from a zone than are vacant there")
        return moves * np.minimum(vacant / leaving.clip(1e-12), 1)[:, self._arcs.origin]

    @cached_property
    def _solver(self) -> BatchSolver:
        return BatchSolver(self._form, *self._batching)

    @cached_property
    def _smoothed(self) -> SmoothedOptimum:
        return SmoothedOptimum(self._form, self._smoothing)


def usable(backend: Backend, key: str) -> Backend:
    """The checked choice of `key`. Not every system gets cvxpylayers with fleetcast."""
    if checked(backend, Backend, key) == "cvxpylayers" and not find_spec("cvxpylayers"):
        mend = f"Use {key}=highs, or with a C++ compiler: pip install '.[cvxpylayers]'."
        raise InputError(f"{key}=cvxpylayers needs a package that is not installed", mend=mend)
    return backend


def _named(keys: Sequence[Hashable] | None, vacant: Tensor, occupied: Tensor) -> list[Hashable]:
    if keys is None:
        return [tuple(state) for state in torch.cat([vacant, occupied], dim=1).tolist()]
    return keys.tolist() if isinstance(keys, Tensor) else list(keys)


def _differentiable(
    policy: Policy, problem: MivrProblem
) -> tuple[StandardForm, tuple[sparse.csr_array, np.ndarray]]:
    """The policy's program and the map to its parameters, or the reason why it has none."""

    def refused(cause: str) -> InputError:
        mend = "It needs one linear program, whose `parameters` are affine in demand and fleet."
        return InputError(f"{type(policy).__name__} cannot be a layer: {cause}", mend=mend)

    if not has_program(policy):
        raise refused("it formulates no program")
    if type(policy).first_moves is not Policy.first_moves:
        raise refused("its moves are not those of its program")
    changes: dict[str, Any] = {name: 2 * getattr(problem, name) + 1 for name in INPUTS}
    form, other = (
        policy.formulate(each).standard_form() for each in (problem, replace(problem, **changes))
    )
    if form.integer.any():
        raise refused("its program has whole-number variables")
    if not form.same_as(other):
        raise refused("`formulate` reads the demand or the fleet")
    try:
        slope, constant = _affine_parameters(policy, problem, form)
    except (TypeError, AttributeError) as error:
        raise refused("its parameters are not affine") from error
    if not slope[:, : problem.demand.size].nnz:
        raise refused("its parameters do not depend on the demand")
    return form, (slope, constant)


def _affine_parameters(
    policy: Policy, problem: MivrProblem, form: StandardForm
) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix and constant that turn the flat inputs into the program's parameters."""
    inputs = Program()
    symbols: dict[str, Any] = {
        name: inputs.parameter(name, getattr(problem, name).shape) for name in INPUTS
    }
    named: Mapping[str, Any] = policy.parameters(replace(problem, **symbols))
    blocks = form.parameters.positions.items()
    flat = concatenate(
        [
            [],
            *(Expression.of(named[name]).broadcast_to(at.shape).reshape(-1) for name, at in blocks),
        ]
    )
    return flat.widened(sum(symbol.constant.size for symbol in symbols.values())), flat.constant
