"""Two ways to differentiate a linear program's solution in its parameters."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from fleetcast.domain.errors import SolverError
from fleetcast.optim.lp.batch import BatchSolver
from fleetcast.optim.lp.program import StandardForm

MOST_FOR_DENSE = 1200  # variables and rows; beyond that, cvxpylayers iterates for its gradients
TOLERANCE = 1e-4


class Affine(torch.autograd.Function):
    """`matrix @ x + constant` for each row x of a batch, with a SciPy sparse matrix."""

    @staticmethod
    def forward(ctx: Any, rows: Tensor, matrix: sparse.csr_array, constant: np.ndarray) -> Tensor:
        ctx.matrix = matrix
        return torch.from_numpy(np.ascontiguousarray(rows.detach().numpy() @ matrix.T + constant))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return torch.from_numpy(gradient.numpy() @ ctx.matrix), None, None


class ExactOptimum(torch.autograd.Function):
    """Near a vertex the solution is linear in the bounds, and constant in the costs."""

    @staticmethod
    def forward(ctx: Any, parameters: Tensor, solver: BatchSolver, keys: list[Hashable]) -> Tensor:
        solved = solver.solve(parameters.detach().numpy(), [[key] for key in keys])
        solutions, ctx.bases = zip(*solved, strict=True)
        ctx.solver = solver
        return torch.from_numpy(np.array([solution.values for solution in solutions]).clip(0))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        of_parameters = ctx.solver.parameter_gradients(ctx.bases, gradient.numpy())
        return torch.from_numpy(of_parameters), None, None


class SmoothedOptimum:
    """The same program with a quadratic term, through cvxpylayers and Clarabel."""

    def __init__(self, form: StandardForm, smoothing: float):
        import cvxpy as cp
        from cvxpylayers.torch import CvxpyLayer

        self.form = form
        values = cp.Variable(form.variables.size)
        bound, cost = cp.Parameter(form.constraints.size), cp.Parameter(form.variables.size)
        self.priced = bool(form.cost_slope.nnz)
        rows, equal, capped = form.matrix.tocsr(), form.equal, np.isfinite(form.upper)
        constraints = [rows[~equal] @ values <= bound[~equal], values >= form.lower]
        constraints.append(rows[equal] @ values == bound[equal])
        if capped.any():
            constraints.append(values[capped] <= form.upper[capped])
        linear = (cost if self.priced else form.cost) @ values
        problem = cp.Problem(
            cp.Minimize(linear + smoothing / 2 * cp.sum_squares(values)), constraints
        )
        self.layer = CvxpyLayer(
            problem,
            [bound, cost] if self.priced else [bound],
            [values],
            solver="DIFFCP",
            solver_args={"solve_method": "Clarabel"},
        )

    def __call__(self, parameters: Tensor) -> Tensor:
        import diffcp

        form = self.form
        vectors = [Affine.apply(parameters, form.bound_slope, form.bound)]
        if self.priced:
            vectors.append(Affine.apply(parameters, form.cost_slope, form.cost))
        exact = parameters.requires_grad and sum(form.matrix.shape) <= MOST_FOR_DENSE
        try:
            (values,) = self.layer(*vectors, solver_args={"mode": "dense"} if exact else {})
        except diffcp.SolverError as error:
            raise SolverError(f"the solver failed: {error}") from None
        bound = vectors[0].detach().numpy()
        excess = values.detach().numpy() @ form.matrix.T - bound
        excess = np.where(form.equal, abs(excess), excess)
        if not (excess <= TOLERANCE * (1 + abs(bound).max(1, keepdims=True))).all():
            raise SolverError("the solver failed: its solution breaks a constraint")
        return values
