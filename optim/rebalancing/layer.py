"""Rebalancing as a torch module, so that a forecaster can be trained through the decision."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from fleetcast.domain.errors import SolverError
from fleetcast.optim.lp.batch import BatchSolver
from fleetcast.optim.lp.gradients import Affine, ExactOptimum, SmoothedOptimum
from fleetcast.optim.lp.program import Expression, Program, StandardForm, concatenate
from fleetcast.optim.rebalancing.policies.mivr import Mivr
from fleetcast.optim.rebalancing.policies.supply_aware import SupplyAware
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.optim.rebalancing.problem import MivrProblem

Backend = Literal["highs", "cvxpylayers"]
MODELS: dict[str, type[Policy]] = {"mivr": Mivr, "supply_aware": SupplyAware}
INPUTS = ("demand", "vacant", "occupied")


class MivrLayer(torch.nn.Module):
    """The first step's relaxed moves, differentiable in the demand and the fleet.

    `problem` gives the city, the weights and the number of steps. With `highs`, gradients are
    exact and come from the optimal basis. `cvxpylayers` adds `smoothing` / 2 times the squared
    norm of all variables, which makes the optimum unique. The layer has no state of its own to
    save, and a failed solve raises `SolverError`.
    """

    def __init__(
        self,
        problem: MivrProblem,
        backend: Backend = "highs",
        *,
        model: Literal["mivr", "supply_aware"] = "mivr",
        smoothing: float = 1e-3,
        cache_size: int = 4096,
        workers: int | None = None,
    ):
        super().__init__()
        if backend not in ("highs", "cvxpylayers") or model not in MODELS:
            raise ValueError(f"backend is highs or cvxpylayers, and model is {' or '.join(MODELS)}")
        self.backend, self._smoothing, self._policy = backend, smoothing, MODELS[model]()
        self._batching = (cache_size, workers)
        # The fleet is the layer's input, so one state's details must not stay behind.
        self._problem = self._policy.prepare(replace(problem, dropoffs=None, waiting=None))
        self._arcs = self._policy.move_arcs(self._problem)
        self._form = self._policy.formulate(self._problem).standard_form()
        self._first = self._form.variables.positions["moves"][0]
        self._parameters_of = _affine_parameters(self._policy, self._problem, self._form)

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
        return moves.to(demand.device, demand.dtype if demand.is_floating_point() else None)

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
        chosen = moves.cpu().double()[:, self._arcs.origin, self._arcs.destination]
        feasible = self._feasible(chosen.detach().numpy(), vacant.detach().cpu().double().numpy())
        solved = self._solver.solve(parameters, starts, (self._first, feasible))
        duals = np.array([each.duals for each, _ in solved])
        costs = self._form.cost[self._first] + parameters @ self._form.cost_slope[self._first].T
        slope = torch.from_numpy(costs - duals @ self._form.matrix[:, self._first])  # reduced costs
        level = torch.tensor([each.objective for each, _ in solved], dtype=torch.float64)
        return level + (slope * (chosen - chosen.detach())).sum(1)

    def regret(self, forecast: Tensor, truth: Tensor, vacant: Tensor, occupied: Tensor) -> Tensor:
        """[batch] cost of the forecast's first moves under the true demand, less hindsight's."""
        moves = self(forecast.cpu().double(), vacant, occupied)
        regret = self.cost(moves, truth, vacant, occupied) - self.cost(
            None, truth, vacant, occupied
        )
        return regret.to(forecast)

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
        flat = torch.cat([tensor.cpu().double().flatten(1) for tensor in inputs], dim=1)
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


def _named(keys: Sequence[Hashable] | None, vacant: Tensor, occupied: Tensor) -> list[Hashable]:
    if keys is None:
        return [tuple(state) for state in torch.cat([vacant, occupied], dim=1).tolist()]
    return keys.tolist() if isinstance(keys, Tensor) else list(keys)


def _affine_parameters(
    policy: Policy, problem: MivrProblem, form: StandardForm
) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix and constant that turn the flat inputs into the program's parameters."""
    inputs = Program()
    symbols: dict[str, Any] = {
        name: inputs.parameter(name, getattr(problem, name).shape) for name in INPUTS
    }
    named: Mapping[str, Any] = policy.parameters(replace(problem, **symbols))
    flat = concatenate(
        [Expression.of(named[name]).reshape(-1) for name in form.parameters.positions]
    )
    return flat.widened(sum(symbol.constant.size for symbol in symbols.values())), flat.constant
