"""A linear program that is a flow on a network, solved as one."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fleetcast.optim.lp.cost_scaling import ScaledFlow, usual_cost
from fleetcast.optim.lp.network_simplex import CheapestFlow
from fleetcast.optim.lp.program import StandardForm
from fleetcast.optim.lp.solver import Solution, Solver, TimeLimitError

SIMPLEX_NODES = 6000  # above them, even a warm simplex is slower than cost scaling
WIDEST_COSTS = 1e5  # times a usual one: beyond that, rounding would hide the small ones
Nodes = list[dict[str, int]]  # each kind of node: the blocks of constraints that it sums, by sign


class FlowSolver(Solver):
    """Several times quicker than HiGHS, which is left whatever it cannot solve.

    In the sums of constraints that `nodes` name, every variable and slack must leave at most one
    node and enter at most one.
    """

    def __init__(self, form: StandardForm, nodes: Nodes, **options: Any):
        super().__init__(form, **options)
        self._flow: CheapestFlow | ScaledFlow | None = None
        rows, blocks = sparse.eye_array(len(form.bound), format="csr"), form.constraints.positions
        named = {name for kind in nodes for name in kind}
        alike = set(blocks) == named and len({block.size for block in blocks.values()}) == 1
        if not alike or form.integer.any() or form.lower.any():
            return
        self._sums = sparse.vstack(
            [sum(by * rows[blocks[name].ravel()] for name, by in kind.items()) for kind in nodes]
        )
        arcs = (self._sums @ sparse.hstack([form.matrix, rows[:, ~form.equal]])).tocoo()
        arcs.eliminate_zeros()
        enters = (arcs.data < 0).astype(int)
        if (abs(arcs.data) == 1).all() and np.bincount(2 * arcs.col + enters).max() == 1:
            ends = np.full((2, arcs.shape[1]), arcs.shape[0])
            ends[enters, arcs.col] = arcs.row
            upper = np.append(form.upper, np.full((~form.equal).sum(), np.inf))
            method = CheapestFlow if arcs.shape[0] <= SIMPLEX_NODES else ScaledFlow
            self._flow = method(ends[0], ends[1], upper, arcs.shape[0])
            # This compiles it, outside the time limit.
            method(np.array([0]), np.array([1]), np.ones(1), 1).solve(np.ones(1), np.ones(1))

    def solve(
        self,
        parameters: Mapping[str, ArrayLike] | np.ndarray | None = None,
        start: Mapping[str, ArrayLike] | None = None,
    ) -> Solution:
        if self._flow is None:
            return super().solve(parameters, start)
        form, began = self.form, time.perf_counter()
        flat = self._flat({} if parameters is None else parameters)
        cost, slacks = form.cost + form.cost_slope @ flat, np.zeros((~form.equal).sum())
        supply = self._sums @ (form.bound + form.bound_slope @ flat)
        if np.abs(cost).max() > WIDEST_COSTS * usual_cost(cost):
            return super().solve(parameters, start)
        deadline = began + self.time_limit
        limit = {"deadline": deadline} if isinstance(self._flow, ScaledFlow) else {}
        found = self._flow.solve(np.append(cost, slacks), supply, **limit)
        if time.perf_counter() > deadline:
            raise TimeLimitError(self.time_limit)
        if found is None:
            return super().solve(parameters, start)
        values = found[0][: len(cost)]
        objective = (cost * values).sum() + form.offset + form.offset_slope @ flat
        return Solution(form, float(objective), values, found[1] @ self._sums)
