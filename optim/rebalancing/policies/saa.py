"""Sample average approximation (Guo 2024, equation 3.9)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.errors import InputError
from fleetcast.optim.lp.program import Program
from fleetcast.optim.rebalancing.policies.mivr import Mivr, serve, unserved_cost
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Saa(Mivr):
    """MIVR's mean cost over demand scenarios that share every step's moves."""

    scenarios: PositiveCount = 5  # how many to draw; a problem's own are all used

    needs = "scenarios"

    def formulate(self, problem: MivrProblem) -> Program:
        program = Program()
        demand = program.parameter("scenarios", scenarios_of(problem).shape)
        chance = program.parameter("chance", (demand.shape[0], 1, 1))
        expected = program.parameter("expected", problem.demand.shape)
        program.minimise(serve(program, problem, self.move_arcs(problem), demand), price=chance)
        program.minimise(expected * unserved_cost(problem))
        return program

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        scenarios, weights = scenarios_of(problem), problem.scenario_weights
        weights = np.ones(len(scenarios)) if weights is None else weights
        chance = (weights / weights.sum())[:, None, None]
        return {
            **super().parameters(problem),
            "scenarios": scenarios,
            "chance": chance,
            "expected": (chance * scenarios).sum(0),
        }

    def structure(self, problem: MivrProblem) -> list[object]:
        return [*super().structure(problem), len(scenarios_of(problem))]


def scenarios_of(problem: MivrProblem) -> np.ndarray:
    if problem.scenarios is None:
        raise InputError("this model needs demand scenarios", mend="Add scenarios to the problem.")
    return problem.scenarios
