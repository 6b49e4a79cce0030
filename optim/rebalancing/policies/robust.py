"""Robust MIVR (Guo 2024, section 2.3.2) in closed form.

Demand lies within `rho` standard deviations of its mean in each zone, and within `budget`
requests of the mean total in each step. Each demand constraint holds one uncertain number, so the
counterpart needs none of its extra variables: it is the nominal model with the lowest demand that
each zone can have, plus the penalty on the worst total.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetcast.domain.bounds import NonNegative
from fleetcast.domain.errors import InputError
from fleetcast.optim.lp.program import Program
from fleetcast.optim.rebalancing.policies.mivr import Mivr, serve, unserved_cost
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Robust(Mivr):
    """MIVR for the worst demand in a box with a budget on its total."""

    rho: NonNegative = 0.5
    budget: NonNegative = 5.0

    needs = "std"

    def formulate(self, problem: MivrProblem) -> Program:
        program = Program()
        lowest = program.parameter("lowest", problem.demand.shape)
        worst = program.parameter("worst", problem.demand.shape)
        program.minimise(serve(program, problem, self.move_arcs(problem), lowest))
        program.minimise(worst * unserved_cost(problem))
        return program

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        if problem.demand_std is None:
            raise InputError(
                "the robust model needs the demand's spread", mend="Add demand_std to the problem."
            )
        reach = self.rho * problem.demand_std  # [step, zone]
        others = reach.sum(1, keepdims=True) - reach
        return {
            **super().parameters(problem),
            "lowest": (problem.demand - np.minimum(reach, self.budget + others)).clip(0),
            "worst": self._dearest(problem.demand, reach, problem.weights),
        }

    def _dearest(self, mean: np.ndarray, reach: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A fractional knapsack: from the bottom of the box, raise the dearest zones first."""
        bottom = (mean - reach).clip(0)
        order = np.argsort(-weights, kind="stable")
        room = (mean + reach - bottom)[:, order]
        allowance = self.budget + (mean - bottom).sum(1, keepdims=True)
        raised = (allowance - (room.cumsum(1) - room)).clip(0, room)
        return bottom + raised[:, order.argsort()]
